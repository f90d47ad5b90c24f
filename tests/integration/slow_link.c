#include "tests/integration/slow_link.h"

#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    PATIENCE_MILLISECONDS = 120 * 1000,
    HEADER_SIZE = 4
};

struct slow_link {
    int listener, replica, primary;
    unsigned char packet[64 * 1024];
    size_t size;
};

static void close_link(void *object)
{
    const struct slow_link *link = object;
    const int ends[] = {link->listener, link->replica, link->primary};
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (ends[i] >= 0)
            close(ends[i]);
}

static struct sockaddr_in loopback(unsigned port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static unsigned listen_on_free_port(struct slow_link *link)
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    link->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (link->listener < 0 || bind(link->listener, (struct sockaddr *)&address, size) != 0
        || listen(link->listener, 1) != 0
        || getsockname(link->listener, (struct sockaddr *)&address, &size) != 0)
        fail_test("cannot listen on loopback: %s", strerror(errno));
    return ntohs(address.sin_port);
}

struct slow_link *slow_link_insert(struct instance *replica, struct instance *primary)
{
    struct slow_link *link = scoped_new(1, sizeof *link);
    link->listener = link->replica = link->primary = -1;
    struct instance relay = *primary;
    scope_defer(close_link, link);
    relay.port = listen_on_free_port(link);
    struct binlog_place end = binlog_end(primary);
    replica_run(replica, "STOP SLAVE; CHANGE MASTER TO MASTER_SSL = 0");
    replica_follow(replica, &relay, primary->gtid ? NULL : &end);

    struct pollfd caller = {.fd = link->listener, .events = POLLIN};
    assert_true(poll(&caller, 1, PATIENCE_MILLISECONDS) > 0);
    struct sockaddr_in address = loopback(primary->port);
    link->replica = accept4(link->listener, NULL, NULL, SOCK_CLOEXEC);
    link->primary = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (link->replica < 0 || link->primary < 0
        || connect(link->primary, (struct sockaddr *)&address, sizeof address) != 0)
        fail_test("cannot join the replica and its primary: %s", strerror(errno));
    return link;
}

static void read_packet(struct slow_link *link, int from)
{
    unsigned char *packet = link->packet;
    assert_int_equal(recv(from, packet, HEADER_SIZE, MSG_WAITALL), HEADER_SIZE);
    size_t size = packet[0] | (size_t)packet[1] << 8 | (size_t)packet[2] << 16;
    assert_in_range(size, 1, sizeof link->packet - HEADER_SIZE);
    assert_int_equal(recv(from, packet + HEADER_SIZE, size, MSG_WAITALL), size);
    link->size = HEADER_SIZE + size;
}

static void send_packet(const struct slow_link *link, int to)
{
    assert_int_equal(send(to, link->packet, link->size, MSG_NOSIGNAL), link->size);
}

void slow_link_hold_before(struct slow_link *link, const char *text)
{
    for (;;) {
        struct pollfd ends[] = {{.fd = link->replica, .events = POLLIN},
                                {.fd = link->primary, .events = POLLIN}};
        assert_true(poll(ends, COUNT_OF(ends), PATIENCE_MILLISECONDS) > 0);
        bool request = ends[0].revents;
        read_packet(link, request ? link->replica : link->primary);
        if (!request && memmem(link->packet, link->size, text, strlen(text)))
            return;
        send_packet(link, request ? link->primary : link->replica);
    }
}

void slow_link_release(struct slow_link *link)
{
    send_packet(link, link->replica);
}
