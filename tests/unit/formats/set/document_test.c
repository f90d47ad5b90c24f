#include "formats/set/document.h"

#include "tests/harness/scope.h"

static void keep_text(void *context, struct fields *fields)
{
    struct text text = fields_text(fields, "text");
    buffer_add_string(context, text.data ? "<" : "<null");
    buffer_add_hex(context, text);
}

/* What the list's elements hold, or the error. */
static const char *read_back(const char *document)
{
    struct buffer seen = {0};
    struct arena arena = {0};
    struct error error;
    json_t *rest = document_read(text_of(document), &(struct document_list){"list", keep_text}, 1,
                                 &arena, &seen, &error);
    const char *outcome = scoped_take(&seen);
    arena_free(&arena);
    if (!rest) {
        assert_int_equal(error.kind, ERROR_DAMAGED);
        return scoped_format("error: %s", error.message);
    }
    json_decref(rest);
    return outcome;
}

static void any_bytes_come_back_and_the_whole_is_json(void **state)
{
    (void)state;
    static const struct text values[] = {{"]\\\",", 4}, {"a\0", 2}, {"\xff", 1}, {"", 0}, {0}};
    struct buffer out = {0};
    document_begin(&out, json_pack("{si}", "other", 1));
    document_begin_list(&out, "list");
    for (size_t i = 0; i < COUNT_OF(values); i++)
        document_add(&out, json_pack("{so}", "text", document_text(values[i])));
    document_end_list(&out);
    document_end(&out);
    const char *document = scoped_take(&out);
    assert_string_equal(read_back(document), "<5d5c222c<6100<ff<<null");
    json_t *whole = json_loads(document, 0, NULL);
    assert_int_equal(json_array_size(json_object_get(whole, "list")), COUNT_OF(values));
    json_decref(whole);
}

static void spacing_and_unknown_members_are_accepted(void **state)
{
    (void)state;
    assert_string_equal(
        read_back(" { \"new\" : [{}] ,\r\n\"list\":[ {\"x\":1,\"text\":\"a\"} ] }\n"), "<61");
}

static void malformed_documents_are_damage(void **state)
{
    (void)state;
    for (const char *const *bad = WORDS(
             "", "[]", "{}", "{\"a\": 1}", "{\"list\": []", "{\"list\": []} x", "{\"list\": [],}",
             "{\"list\": {}}", "{\"list\": [], \"list\": []}", "{1: 2, \"list\": []}",
             "{\"list\": [{}]}", "{\"list\": [{\"text\": 1}]}", "{\"list\": [{\"text\": \"a\"},]}",
             "{\"list\": [{\"text\": \"\\", "{\"list\": [{\"text\": {\"hex\": \"f\"}}]}",
             "{\"list\": [{\"text\": \"a\", \"text\": \"b\"}]}");
         *bad; bad++)
        assert_contains(read_back(*bad), "error: ");
}

static void the_limit_on_values_holds_for_each_element_not_for_the_list(void **state)
{
    (void)state;
    struct buffer elements = {0};
    for (int i = 0; i < 110000; i++)
        buffer_add_string(&elements, "{\"text\":\"\"},");
    const char *many = scoped_take(&elements);
    assert_lacks(read_back(scoped_format("{\"list\": [%s%s{\"text\": null}]}", many, many)),
                 "error");
    assert_contains(read_back(scoped_format("{\"list\": [{\"x\": [%s 1]}]}", many)), "too large");
}

static void numbers_out_of_range_are_bad_fields(void **state)
{
    (void)state;
    json_t *object = json_pack("{si sf}", "negative", -1, "huge", 1e300);
    struct fields whole = {.object = object}, real = {.object = object};
    fields_number(&whole, "negative");
    fields_real(&real, "huge");
    assert_string_equal(whole.bad, "negative");
    assert_string_equal(real.bad, "huge");
    json_decref(object);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(any_bytes_come_back_and_the_whole_is_json),
        SCOPED_TEST(spacing_and_unknown_members_are_accepted),
        SCOPED_TEST(malformed_documents_are_damage),
        SCOPED_TEST(the_limit_on_values_holds_for_each_element_not_for_the_list),
        SCOPED_TEST(numbers_out_of_range_are_bad_fields),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
