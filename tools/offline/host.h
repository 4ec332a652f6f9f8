/* SPDX-License-Identifier: GPL-2.0 */
/* Which machine this is. */
#ifndef TIERCTL_OFFLINE_HOST_H
#define TIERCTL_OFFLINE_HOST_H

#include "offline/roster.h"

/* What this host remembers of its pools. */
#define HOST_DIRECTORY "/etc/dm-tier"

/* Fills in the id and the name of device_host. */
void host_identify(void);
/* An initramfs may be older than the machine's identity, so it claims nothing. */
bool host_is_initramfs(void);
bool host_is_foreign(const struct tier_label *label);

#endif
