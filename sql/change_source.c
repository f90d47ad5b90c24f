#include "sql/change_source.h"

#include "base/quote.h"

void change_source_sql(struct change_source style, const struct channel *channel,
                       struct buffer *sql)
{
    const char *word = style.modern ? "SOURCE" : "MASTER";
    bool named = *channel->name;
    buffer_add_string(sql, style.modern ? "CHANGE REPLICATION SOURCE" : "CHANGE MASTER");
    if (named && style.mariadb)
        quote_format(sql, " %V", channel->name);
    buffer_add_string(sql, " TO ");
    if (style.with_address)
        quote_format(sql, "%S_HOST=%V, %S_PORT=%U, ", word, channel->host, word, channel->port);
    if (style.by_gtid)
        quote_format(sql, style.mariadb ? "%S_USE_GTID=slave_pos" : "%S_AUTO_POSITION=1", word);
    else
        quote_format(sql, "%S_LOG_FILE=%V, %S_LOG_POS=%U", word, channel->file, word,
                     channel->position);
    if (named && !style.mariadb)
        quote_format(sql, " FOR CHANNEL %V", channel->name);
}
