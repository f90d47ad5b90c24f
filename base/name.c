#include "base/name.h"

#include <stdlib.h>

/* The capitals beyond ASCII that servers fold: every `step`th from `first` to `last`, of which the
 * first becomes `lower`. They are those of Unicode 3.0. The C library knows later ones too, such as
 * Georgian's, which a server leaves as they are. */
static const struct capitals {
    uint16_t first, last, step, lower;
} capitals[] = {
    {0x00C0, 0x00D6, 1, 0x00E0}, {0x00D8, 0x00DE, 1, 0x00F8}, {0x0100, 0x012E, 2, 0x0101},
    {0x0130, 0x0130, 1, 0x0069}, {0x0132, 0x0136, 2, 0x0133}, {0x0139, 0x0147, 2, 0x013A},
    {0x014A, 0x0176, 2, 0x014B}, {0x0178, 0x0178, 1, 0x00FF}, {0x0179, 0x017D, 2, 0x017A},
    {0x0181, 0x0181, 1, 0x0253}, {0x0182, 0x0184, 2, 0x0183}, {0x0186, 0x0186, 1, 0x0254},
    {0x0187, 0x0187, 1, 0x0188}, {0x0189, 0x018A, 1, 0x0256}, {0x018B, 0x018B, 1, 0x018C},
    {0x018E, 0x018E, 1, 0x01DD}, {0x018F, 0x018F, 1, 0x0259}, {0x0190, 0x0190, 1, 0x025B},
    {0x0191, 0x0191, 1, 0x0192}, {0x0193, 0x0193, 1, 0x0260}, {0x0194, 0x0194, 1, 0x0263},
    {0x0196, 0x0196, 1, 0x0269}, {0x0197, 0x0197, 1, 0x0268}, {0x0198, 0x0198, 1, 0x0199},
    {0x019C, 0x019C, 1, 0x026F}, {0x019D, 0x019D, 1, 0x0272}, {0x019F, 0x019F, 1, 0x0275},
    {0x01A0, 0x01A4, 2, 0x01A1}, {0x01A6, 0x01A6, 1, 0x0280}, {0x01A7, 0x01A7, 1, 0x01A8},
    {0x01A9, 0x01A9, 1, 0x0283}, {0x01AC, 0x01AC, 1, 0x01AD}, {0x01AE, 0x01AE, 1, 0x0288},
    {0x01AF, 0x01AF, 1, 0x01B0}, {0x01B1, 0x01B2, 1, 0x028A}, {0x01B3, 0x01B5, 2, 0x01B4},
    {0x01B7, 0x01B7, 1, 0x0292}, {0x01B8, 0x01B8, 1, 0x01B9}, {0x01BC, 0x01BC, 1, 0x01BD},
    {0x01C4, 0x01C4, 1, 0x01C6}, {0x01C5, 0x01C5, 1, 0x01C6}, {0x01C7, 0x01C7, 1, 0x01C9},
    {0x01C8, 0x01C8, 1, 0x01C9}, {0x01CA, 0x01CA, 1, 0x01CC}, {0x01CB, 0x01DB, 2, 0x01CC},
    {0x01DE, 0x01EE, 2, 0x01DF}, {0x01F1, 0x01F1, 1, 0x01F3}, {0x01F2, 0x01F4, 2, 0x01F3},
    {0x01F6, 0x01F6, 1, 0x0195}, {0x01F7, 0x01F7, 1, 0x01BF}, {0x01F8, 0x021E, 2, 0x01F9},
    {0x0222, 0x0232, 2, 0x0223}, {0x0386, 0x0386, 1, 0x03AC}, {0x0388, 0x038A, 1, 0x03AD},
    {0x038C, 0x038C, 1, 0x03CC}, {0x038E, 0x038F, 1, 0x03CD}, {0x0391, 0x03A1, 1, 0x03B1},
    {0x03A3, 0x03AB, 1, 0x03C3}, {0x03DA, 0x03EE, 2, 0x03DB}, {0x0400, 0x040F, 1, 0x0450},
    {0x0410, 0x042F, 1, 0x0430}, {0x0460, 0x0480, 2, 0x0461}, {0x048C, 0x04BE, 2, 0x048D},
    {0x04C1, 0x04C3, 2, 0x04C2}, {0x04C7, 0x04C7, 1, 0x04C8}, {0x04CB, 0x04CB, 1, 0x04CC},
    {0x04D0, 0x04F4, 2, 0x04D1}, {0x04F8, 0x04F8, 1, 0x04F9}, {0x0531, 0x0556, 1, 0x0561},
    {0x1E00, 0x1E94, 2, 0x1E01}, {0x1EA0, 0x1EF8, 2, 0x1EA1}, {0x1F08, 0x1F0F, 1, 0x1F00},
    {0x1F18, 0x1F1D, 1, 0x1F10}, {0x1F28, 0x1F2F, 1, 0x1F20}, {0x1F38, 0x1F3F, 1, 0x1F30},
    {0x1F48, 0x1F4D, 1, 0x1F40}, {0x1F59, 0x1F5F, 2, 0x1F51}, {0x1F68, 0x1F6F, 1, 0x1F60},
    {0x1F88, 0x1F8F, 1, 0x1F80}, {0x1F98, 0x1F9F, 1, 0x1F90}, {0x1FA8, 0x1FAF, 1, 0x1FA0},
    {0x1FB8, 0x1FB9, 1, 0x1FB0}, {0x1FBA, 0x1FBB, 1, 0x1F70}, {0x1FBC, 0x1FBC, 1, 0x1FB3},
    {0x1FC8, 0x1FCB, 1, 0x1F72}, {0x1FCC, 0x1FCC, 1, 0x1FC3}, {0x1FD8, 0x1FD9, 1, 0x1FD0},
    {0x1FDA, 0x1FDB, 1, 0x1F76}, {0x1FE8, 0x1FE9, 1, 0x1FE0}, {0x1FEA, 0x1FEB, 1, 0x1F7A},
    {0x1FEC, 0x1FEC, 1, 0x1FE5}, {0x1FF8, 0x1FF9, 1, 0x1F78}, {0x1FFA, 0x1FFB, 1, 0x1F7C},
    {0x1FFC, 0x1FFC, 1, 0x1FF3}, {0x2126, 0x2126, 1, 0x03C9}, {0x212A, 0x212A, 1, 0x006B},
    {0x212B, 0x212B, 1, 0x00E5}, {0x2160, 0x216F, 1, 0x2170}, {0x24B6, 0x24CF, 1, 0x24D0},
    {0xFF21, 0xFF3A, 1, 0xFF41},
};

enum {
    STRAY_BYTE = 0x110000 /* plus the byte: beyond all characters */
};

static int compare_capitals(const void *key, const void *element)
{
    uint32_t point = *(const uint32_t *)key;
    const struct capitals *run = element;
    return point < run->first ? -1 : point > run->last;
}

static uint32_t lower_case(uint32_t point)
{
    if (point < 0x80)
        return point >= 'A' && point <= 'Z' ? point - 'A' + 'a' : point;
    const struct capitals *run =
        bsearch(&point, capitals, COUNT_OF(capitals), sizeof *capitals, compare_capitals);
    return run && (point - run->first) % run->step == 0 ? point - run->first + run->lower : point;
}

/* Takes one character off the text, and gives it in lower case. */
static uint32_t take_letter(struct text *rest)
{
    uint32_t point = 0;
    size_t size = text_first_character(*rest, &point);
    if (!size) {
        point = STRAY_BYTE + (unsigned char)*rest->data;
        size = 1;
    }
    *rest = (struct text){rest->data + size, rest->size - size};
    return lower_case(point);
}

/* Gives the end. */
static char *put_letter(char *at, uint32_t point)
{
    static const unsigned char leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned more = point >= STRAY_BYTE
                        ? 0
                        : (unsigned)((point >= 0x80) + (point >= 0x800) + (point >= 0x10000));
    *at++ = (char)(leads[more] | (point >> 6 * more & 0xFF));
    while (more--)
        *at++ = (char)(0x80 | (point >> 6 * more & 0x3F));
    return at;
}

/* No letter takes more bytes than its capital. */
char *name_lower_case(struct arena *arena, const char *name)
{
    char *copy = arena_string(arena, name), *end = copy;
    for (struct text rest = text_of(name); rest.size;)
        end = put_letter(end, take_letter(&rest));
    if (end)
        *end = 0;
    return copy;
}

static int compare(struct text a, struct text b)
{
    while (a.size && b.size) {
        uint32_t left = take_letter(&a), right = take_letter(&b);
        if (left != right)
            return left < right ? -1 : 1;
    }
    return (a.size > 0) - (b.size > 0);
}

bool name_is(struct text name, const char *other)
{
    return name.data && compare(name, text_of(other)) == 0;
}

/* A restore compares each of many thousand tables with each, and most names are ASCII. */
int name_compare(const char *a, const char *b)
{
    for (; !((*a | *b) & 0x80); a++, b++) {
        int order = *a == *b ? 0 : (int)lower_case((uint32_t)*a) - (int)lower_case((uint32_t)*b);
        if (order || !*a)
            return order;
    }
    return compare(text_of(a), text_of(b));
}

bool name_equal(const char *a, const char *b, bool any_case)
{
    return any_case ? name_compare(a, b) == 0 : string_equal(a, b);
}

bool names_contain(const struct strings *names, const char *name, bool any_case)
{
    for (size_t i = 0; i < names->count; i++)
        if (name_equal(names->items[i], name, any_case))
            return true;
    return false;
}
