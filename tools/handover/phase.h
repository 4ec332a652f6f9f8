/* SPDX-License-Identifier: GPL-2.0 */
/* Finds how far a handover has got, and records each step in the labels. */
#ifndef TIERCTL_HANDOVER_PHASE_H
#define TIERCTL_HANDOVER_PHASE_H

#include "handover/steps.h"

int handover_begin(struct handover *h);
int handover_end(struct handover *h, int result);
int reset_store(struct handover *h);
/* The newest label that any device has of the disk's pool, or NULL. */
int find_disks_pool(struct handover *h, const struct tier_label **label);
/* The rule of ownership, for all but the disk. */
int check_others_writable(struct handover *h);
/* During a handover the disk is left out of the store. */
int load_pool(struct handover *h, const struct tier_label *label);
/* Takes the disk out of the store, which then writes to it no more. */
void detach_disk(struct handover *h);
int store_failed(struct handover *h, int code);
int enter_phase(struct handover *h, enum tier_phase phase);
/* Refuses a disk that someone has brought back into use by other means. */
int check_still_hidden(struct handover *h);
/* Erases the labels, and zeroes both margins, of all but the disk. */
int clear_other_devices(struct handover *h);

#endif
