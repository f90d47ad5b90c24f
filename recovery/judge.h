/* Decides for one logged statement whether a replay runs it, leaves it out, or cannot go on. */
#ifndef RECOVERY_JUDGE_H
#define RECOVERY_JUDGE_H

#include "recovery/judgement.h"

/* A statement that cannot be filtered safely is ERROR_FAILED, with the reason. */
bool replay_judge(struct replay_scope *scope, const struct binlog_query *query,
                  struct judgement *judgement, struct error *error);

#endif
