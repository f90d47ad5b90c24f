/* Judges INSERT, UPDATE and DELETE that were logged as statements. Triggers, views and functions
 * run again with them, so such a statement can be filtered only if all that it may reach lies on
 * one side. */
#ifndef RECOVERY_JUDGE_CHANGE_H
#define RECOVERY_JUDGE_CHANGE_H

#include "recovery/judgement.h"

bool judge_change(struct judgement *judgement, struct error *error);

#endif
