/* SPDX-License-Identifier: GPL-2.0 */
/* Makes sure that devices about to join a pool hold nothing of value. */
#ifndef TIERCTL_CLI_VACANT_H
#define TIERCTL_CLI_VACANT_H

#include "offline/roster.h"

/*
 * Of the devices from index @first on, refuses any with a label or signature,
 * unless @force. Asks before giving up any that is not blank. Writes nothing.
 */
int roster_check_vacant(const struct roster *roster, unsigned int first,
			bool force);
/* Erases their labels and signatures. */
int roster_wipe(struct roster *roster, unsigned int first);

#endif
