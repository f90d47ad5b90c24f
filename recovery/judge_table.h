/* Judges DDL on tables, sequences and indexes, and DROP VIEW. */
#ifndef RECOVERY_JUDGE_TABLE_H
#define RECOVERY_JUDGE_TABLE_H

#include "recovery/judgement.h"

bool judge_table(struct judgement *judgement, struct error *error);

#endif
