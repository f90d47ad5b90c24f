#include "backup/replica_lag.h"

#include "base/label.h"
#include "snapshot/coordinates.h"

bool replica_lag_judge(const struct coordinates *coordinates, double max_lag, struct error *error)
{
    if (!coordinates->channel_count) {
        error_set(error, ERROR_FAILED, "--max-replica-lag is set, but the server shows no source");
        return error_hint(error, "it is no replica, or this account lacks REPLICATION CLIENT (on "
                                 "MariaDB, SLAVE MONITOR)");
    }
    for (size_t i = 0; i < coordinates->channel_count; i++) {
        const struct channel *channel = &coordinates->channels[i];
        if (channel->lag < 0)
            error_set(error, ERROR_TRY_LATER, "replication from %s is not running", channel->host);
        else if ((double)channel->lag > max_lag)
            error_set(error, ERROR_TRY_LATER, "the replica is %s behind %s",
                      label_duration((double)channel->lag).text, channel->host);
        else
            continue;
        return error_hint(error, "let it catch up, or raise or leave out --max-replica-lag");
    }
    return true;
}

bool replica_lag_check(const struct server *server, double max_lag, struct error *error)
{
    struct instant now = {0};
    bool ok = coordinates_read_channels(server, server->connection, NULL, false, &now, error)
              && replica_lag_judge(&now.coordinates, max_lag, error);
    instant_free(&now);
    return ok;
}
