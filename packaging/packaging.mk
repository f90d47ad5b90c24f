# Installing and packaging. docs/install.md describes each target.
PREFIX ?= /usr/local
DESTDIR ?=
MAINTAINER ?= snapdump developers <snapdump@localhost>

GENERATORS := $(BUILD)/packaging/manual $(BUILD)/packaging/completion
GENERATED := $(GENERATORS:=.txt)
UNITS := $(wildcard packaging/systemd/*)
DOCUMENTS := $(wildcard README.md CONTRIBUTING.md docs/*.md packaging/cron.example)

ROOT = $(DESTDIR)$(PREFIX)
PROGRAM_FILE = $(ROOT)/bin/snapdump
MANUAL_FILE = $(ROOT)/share/man/man1/snapdump.1
COMPLETION_FILE = $(ROOT)/share/bash-completion/completions/snapdump
DOCUMENT_FOLDER = $(ROOT)/share/doc/snapdump
UNIT_FOLDER = $(ROOT)/lib/systemd/system

.PHONY: installable install uninstall deb

$(GENERATORS): %: %.o $(BUILD)/libsnapdump.a
	$(LINK) -o $@ $^ $(LIBRARY_LIBS) -lm

$(GENERATED): %.txt: %
	$< >$@.tmp && mv $@.tmp $@

-include $(GENERATORS:=.d)

installable: all $(GENERATED)
	@:

# Documents keep their folders, so that the links between them hold.
install: installable
	install -D -m 755 $(BUILD)/snapdump '$(PROGRAM_FILE)'
	install -D -m 644 $(BUILD)/packaging/manual.txt '$(MANUAL_FILE)'
	install -D -m 644 $(BUILD)/packaging/completion.txt '$(COMPLETION_FILE)'
	for file in $(DOCUMENTS); do install -D -m 644 $$file '$(DOCUMENT_FOLDER)'/$$file || exit; done
	for file in $(notdir $(UNITS)); do \
	    sed 's|/usr/bin/snapdump|$(PREFIX)/bin/snapdump|g' packaging/systemd/$$file \
	        | install -D -m 644 /dev/stdin '$(UNIT_FOLDER)'/$$file || exit; \
	done

uninstall:
	rm -f '$(PROGRAM_FILE)' '$(MANUAL_FILE)' '$(COMPLETION_FILE)' \
	    $(foreach unit,$(notdir $(UNITS)),'$(UNIT_FOLDER)/$(unit)')
	rm -rf '$(DOCUMENT_FOLDER)'

deb: installable
	rm -rf $(BUILD)/deb
	umask 022 && $(MAKE) -s install PREFIX=/usr DESTDIR=$(abspath $(BUILD))/deb/debian/snapdump
	MAINTAINER='$(MAINTAINER)' packaging/make-deb $(VERSION) $(BUILD)/deb $(BUILD)
