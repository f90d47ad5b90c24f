#include "cli/summary.h"

#include "formats/set/instant_json.h"

json_t *summary_to_json(const struct manifest *manifest)
{
    struct manifest_totals totals = manifest_totals(manifest);
    json_t *object = json_pack("{ss}", "id", manifest->id.text), *databases = json_array();
    instant_to_json(&manifest->instant, object);
    for (size_t i = 0; i < manifest->database_count; i++)
        json_array_append_new(databases, invocation_string(manifest->databases[i].name));
    json_object_set_new(object, "databases", databases);
    json_object_set_new(object, "tables", document_number(manifest->table_count));
    json_object_set_new(object, "rows", document_number(totals.rows));
    json_object_set_new(object, "bytes", document_number(totals.bytes));
    json_object_set_new(object, "stored_bytes", document_number(totals.stored_bytes));
    json_object_set_new(object, "inexact_values", document_number(totals.inexact_values));
    return object;
}
