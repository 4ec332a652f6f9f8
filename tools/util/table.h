/* SPDX-License-Identifier: GPL-2.0 */
/* Aligned tables on standard output. */
#ifndef TIERCTL_UTIL_TABLE_H
#define TIERCTL_UTIL_TABLE_H

#include "util/message.h"

struct table;

/*
 * @headings are separated by '|'; one that starts with '>' is aligned right.
 * The other calls accept NULL, and table_print() reports any lack of memory.
 */
struct table *table_new(const char *headings);
/* Fills the next cell; a row follows when one is full. */
__printf(2, 3) void table_cell(struct table *table, const char *format, ...);
void table_size(struct table *table, u64 bytes);
/* Frees the table too. */
int table_print(struct table *table);

#endif
