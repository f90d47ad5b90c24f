#include "sql/column_type.h"

static const struct column_type types[] = {
    {"int", ENCODING_NUMBER, TYPE_ORDERED | TYPE_INTEGER},
    {"bigint", ENCODING_NUMBER, TYPE_ORDERED | TYPE_INTEGER},
    {"tinyint", ENCODING_NUMBER, TYPE_ORDERED | TYPE_INTEGER},
    {"smallint", ENCODING_NUMBER, TYPE_ORDERED | TYPE_INTEGER},
    {"mediumint", ENCODING_NUMBER, TYPE_ORDERED | TYPE_INTEGER},
    {"decimal", ENCODING_NUMBER, TYPE_ORDERED},
    {"year", ENCODING_NUMBER, TYPE_ORDERED},
    {"float", ENCODING_FLOAT, 0},
    {"double", ENCODING_FLOAT, 0},
    {"date", ENCODING_TIME, TYPE_ORDERED},
    {"time", ENCODING_TIME, TYPE_ORDERED},
    {"datetime", ENCODING_TIME, TYPE_ORDERED},
    {"timestamp", ENCODING_TIME, TYPE_ORDERED},
    {"char", ENCODING_BYTES, TYPE_TEXT | TYPE_ORDERED},
    {"varchar", ENCODING_BYTES, TYPE_TEXT | TYPE_ORDERED},
    {"binary", ENCODING_BYTES, TYPE_ORDERED},
    {"varbinary", ENCODING_BYTES, TYPE_ORDERED},
    {"tinytext", ENCODING_BYTES, TYPE_TEXT | TYPE_LARGE},
    {"text", ENCODING_BYTES, TYPE_TEXT | TYPE_LARGE},
    {"mediumtext", ENCODING_BYTES, TYPE_TEXT | TYPE_LARGE},
    {"longtext", ENCODING_BYTES, TYPE_TEXT | TYPE_LARGE},
    {"tinyblob", ENCODING_BYTES, TYPE_LARGE},
    {"blob", ENCODING_BYTES, TYPE_LARGE},
    {"mediumblob", ENCODING_BYTES, TYPE_LARGE},
    {"longblob", ENCODING_BYTES, TYPE_LARGE},
    {"enum", ENCODING_ENUM, TYPE_TEXT | TYPE_ORDERED},
    {"set", ENCODING_BITS, TYPE_TEXT},
    {"bit", ENCODING_BITS, TYPE_ORDERED},
    {"json", ENCODING_JSON, TYPE_LARGE},
    {"uuid", ENCODING_ASCII, TYPE_ORDERED},
    {"inet4", ENCODING_ASCII, TYPE_ORDERED},
    {"inet6", ENCODING_ASCII, TYPE_ORDERED},
    {"vector", ENCODING_BYTES, 0},
    {"geometry", ENCODING_BYTES, TYPE_LARGE},
    {"point", ENCODING_BYTES, TYPE_LARGE},
    {"linestring", ENCODING_BYTES, TYPE_LARGE},
    {"polygon", ENCODING_BYTES, TYPE_LARGE},
    {"multipoint", ENCODING_BYTES, TYPE_LARGE},
    {"multilinestring", ENCODING_BYTES, TYPE_LARGE},
    {"multipolygon", ENCODING_BYTES, TYPE_LARGE},
    {"geometrycollection", ENCODING_BYTES, TYPE_LARGE},
    {"geomcollection", ENCODING_BYTES, TYPE_LARGE},
};

const struct column_type *column_type_find(struct text name)
{
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (text_is(name, types[i].name))
            return &types[i];
    return NULL;
}
