/* SPDX-License-Identifier: GPL-2.0 */
/* What format/ asks of tierctl. */
#ifndef TIERCTL_BLOCK_FORMAT_HOST_H
#define TIERCTL_BLOCK_FORMAT_HOST_H

#include "format/host.h"

/* Its devices are struct device. It reports each write that fails. */
extern struct tier_host device_host;

#endif
