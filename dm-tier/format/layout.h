/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes on a member. Documentation/internals/format.md gives the rules. */
#ifndef DM_TIER_FORMAT_LAYOUT_H
#define DM_TIER_FORMAT_LAYOUT_H

#include "base/address.h"

#define TIER_FORMAT_VERSION 1

#define TIER_INCOMPAT_LOST BIT(0) /* the log may hold lost ranges */
#define TIER_INCOMPAT_PROTECT \
	BIT(1) /* protection, failed members, lost slots */
/* Partial slots and the write log. The bit before it allows them too. */
#define TIER_INCOMPAT_SPARSE BIT(2)
#define TIER_INCOMPAT_KNOWN \
	(TIER_INCOMPAT_LOST | TIER_INCOMPAT_PROTECT | TIER_INCOMPAT_SPARSE)

/* A writer that does not know one of these clears it, and zeroes its fields. */
#define TIER_COMPAT_NOTES BIT(0) /* the label has notes */
#define TIER_COMPAT_SEALS BIT(1) /* and seals */
#define TIER_COMPAT_SOLE BIT(2) /* the pool has never had a named volume */
#define TIER_COMPAT_SECONDS BIT(3) /* the second places in the log are true */

#define TIER_BLOCK_SHIFT 12
#define TIER_BLOCK_SIZE (1U << TIER_BLOCK_SHIFT)

/* Both ends of a member hold no volume data, since that is where blkid looks. */
#define TIER_MARGIN_BYTES (1U << 20)
#define TIER_MARGIN_BLOCKS (TIER_MARGIN_BYTES >> TIER_BLOCK_SHIFT)

/* The places after the first two stand in for those that fail writes. */
#define TIER_LABELS 2
#define TIER_LABEL_PLACES 4
#define TIER_LABEL_BLOCK(i) (((const u8[]){ 0, 128, 64, 160 })[i])
/* From here to the end of the first margin, a member always holds zeros. */
#define TIER_ZEROS_BLOCK 192
#define TIER_LABEL_MAGIC "DM-TIER\n"

#define TIER_MIN_SLOT_SHIFT 16
#define TIER_MAX_SLOT_SHIFT 30

#define TIER_MAX_COPIES 3
#define TIER_UUID_SIZE 16
#define TIER_POOL_NAME_SIZE 128
#define TIER_VOLUME_NAME_SIZE 64
#define TIER_HOST_NAME_SIZE 64
#define TIER_PATH_SIZE 64
#define TIER_SERIAL_SIZE 48
/* For generations and sequences: beyond any pool's life, short of overflow. */
#define TIER_MAX_COUNTER BIT_ULL(62)

/* In all but the first, tierctl has work to finish on the adopted member. */
enum tier_phase {
	TIER_PHASE_ACTIVE,
	TIER_PHASE_MARKING,
	TIER_PHASE_ADOPTING,
	TIER_PHASE_RELEASING,
	TIER_PHASE_UNMARKING,
};

#define TIER_MEMBER_DRAINING BIT(0)
#define TIER_MEMBER_ADOPTED BIT(1)
#define TIER_MEMBER_FAILED BIT(2) /* believed only where it has the only copy */

struct tier_disk_member {
	u8 uuid[TIER_UUID_SIZE];
	__le64 bytes;
	__le64 generation;
	u8 tier;
	u8 flags;
	u8 zero[6];
} __packed;

#define TIER_COPY_BEHIND BIT(0) /* it missed a commit */

struct tier_disk_copy {
	__le64 start;
	__le32 blocks;
	u8 member;
	u8 flags;
	u8 zero[2];
} __packed;

#define TIER_NOTE_MANUAL BIT(0)

struct tier_disk_notes {
	u8 host[TIER_UUID_SIZE];
	char host_name[TIER_HOST_NAME_SIZE];
	u8 flags;
	u8 zero[15];
	char path[TIER_MAX_MEMBERS][TIER_PATH_SIZE];
	char serial[TIER_MAX_MEMBERS][TIER_SERIAL_SIZE];
} __packed;

/* A member's label may bear the next seal, the latest or the one before. */
#define TIER_SEALS 3

struct tier_disk_label {
	u8 magic[8];
	__le32 crc;
	__le32 version;
	__le64 compat;
	__le64 incompat;
	u8 pool_uuid[TIER_UUID_SIZE];
	u8 member_uuid[TIER_UUID_SIZE];
	/* A claim has generation 0, and nothing but zeros from here on. */
	__le64 generation;
	__le64 epoch;
	__le64 tail;
	__le64 committed;
	__le32 committed_crc;
	__le32 reserve;
	u8 slot_shift;
	u8 block_shift;
	u8 phase;
	u8 zero[21];
	char name[TIER_POOL_NAME_SIZE];
	struct tier_disk_copy copy[TIER_MAX_COPIES];
	struct tier_disk_member member[TIER_MAX_MEMBERS];
	struct tier_disk_notes notes;
	__le32 seal[TIER_MAX_MEMBERS][TIER_SEALS];
} __packed;

#define TIER_BADGE_BLOCK 1
#define TIER_BADGE_MAGIC "TIERSIGN"

/* One sector, in which libblkid sees a record of an external XFS log. */
struct tier_disk_badge {
	u8 borrowed_magic[4]; /* all that wipefs erases */
	u8 borrowed[300];
	u8 member_uuid[TIER_UUID_SIZE];
	u8 zero[16];
	u8 magic[8];
	u8 pool_uuid[TIER_UUID_SIZE];
	__le64 bytes; /* the member's size then; 0 if its end was unreadable */
	__le32 end_crc; /* of its last blocks when this was written */
	u8 padding[140];
} __packed;

#define TIER_LOG_MAGIC "TIERLOG\n"
#define TIER_LOG_LAST BIT(0) /* this block ends its transaction */
#define TIER_TXN_BLOCKS 64

struct tier_disk_block {
	u8 magic[8];
	__le32 crc;
	__le32 previous_crc;
	u8 pool_uuid[TIER_UUID_SIZE];
	__le64 sequence;
	__le64 epoch;
	__le64 txn_start;
	__le16 used;
	__le16 flags;
	u8 zero[4];
	u8 payload[TIER_BLOCK_SIZE - 64];
} __packed;

enum tier_record_type {
	TIER_REC_VOLUME = 1,
	TIER_REC_DELETE,
	TIER_REC_SETTINGS,
	TIER_REC_RUN,
	TIER_REC_LIST,
	TIER_REC_PINS,
	TIER_REC_SWEEP,
	TIER_REC_LOST,
	TIER_REC_PAIRED_RUN,
	TIER_REC_LOST_SLOTS,
	TIER_REC_FILL,
	TIER_REC_PART,
	TIER_REC_WLOG,
	TIER_REC_STRETCHES,
	TIER_REC_LEASES,
	TIER_REC_SERIAL,
	/* A reader may skip a type from here on that it does not know. */
	TIER_REC_OPTIONAL = 0x8000,
	TIER_REC_HEAT = TIER_REC_OPTIONAL,
	TIER_REC_WEAR,
	TIER_REC_LINES,
	TIER_REC_SECONDS,
	TIER_REC_SETTLED,
};

/* In place of a volume's id, in records about the whole pool. */
#define TIER_WHOLE_POOL 0xffff

struct tier_disk_record {
	__le16 type;
	__le16 length; /* of the body that follows */
	__le16 volume;
	__le16 flags;
} __packed;

struct tier_disk_volume {
	__le64 sectors;
	char name[TIER_VOLUME_NAME_SIZE];
} __packed;

struct tier_disk_setting {
	__le32 id;
	__le64 value;
} __packed;

/* Record flags of a run. */
#define TIER_RUN_LOST BIT(0) /* its slots are lost from now on */
#define TIER_RUN_WHOLE BIT(1) /* they are lost no longer */

/* Also an entry of a record of seconds, where mslot is the second place. */
struct tier_disk_run {
	__le32 slot;
	__le32 count;
	__le32 mslot;
} __packed;

struct tier_disk_paired_run {
	struct tier_disk_run run;
	__le32 second;
} __packed;

#define TIER_SECONDS_FIRST BIT(0) /* record flag: forget all before it */

struct tier_disk_settled {
	__le64 epoch;
	__le32 unsure;
} __packed;

struct tier_disk_lost_slots {
	__le32 slot;
	u8 bits[];
} __packed;

#define TIER_FILL_FIRST \
	BIT(0) /* record flag: it maps the slot, with no more written */

struct tier_disk_fill {
	__le32 slot;
	__le32 mslot;
	__le32 second;
	__le16 grain;
	__le16 grains;
} __packed;

#define TIER_PART_BITS \
	BIT(0) /* record flag: a bit for each grain, and not runs */

/* Either of those follows the slot's number. */
struct tier_disk_grains {
	__le16 grain;
	__le16 grains;
} __packed;

struct tier_disk_wlog {
	__le64 secret;
	__le64 start; /* of the first stretch */
	__le64 tail;
	__le64 serial;
} __packed;

struct tier_disk_stretch {
	__le32 mslot;
	__le32 slots;
} __packed;

struct tier_disk_lease {
	__le32 slot;
	__le32 count;
	__le16 volume;
} __packed;

#define TIER_ENTRY_MAGIC "TIERDATA"
#define TIER_MAX_ENTRY_SECTORS 512
#define TIER_REPEATS 11

enum tier_wlog_kind {
	TIER_WLOG_DATA = 1,
	TIER_WLOG_RETRACTION,
	TIER_WLOG_NOTE,
};

/* Describes an entry of the write log. All lengths but one are in sectors. */
struct tier_disk_entry {
	__le64 position;
	__le64 sector; /* in the volume; of a note, the bytes of its records */
	__le64 before; /* what a retraction voids lies before this; a note's last serial */
	__le32 sectors;
	__le32 gap; /* since the entry before */
	__le16 volume;
	__le16 length;
	u8 kind;
	u8 lead; /* from its header to its body */
	u8 zero[2];
} __packed;

struct tier_disk_header {
	u8 magic[8];
	__le32 crc;
	__le32 body_crc;
	__le64 secret;
	u8 zero[8];
	struct tier_disk_entry entry;
	struct tier_disk_entry earlier[TIER_REPEATS]; /* that are durable */
} __packed;

#define TIER_POISON_MAGIC "TIERLOST"

/* Each sector that a write to a lost slot leaves out starts with this. */
struct tier_disk_poison {
	u8 magic[8];
	u8 pool_uuid[TIER_UUID_SIZE];
} __packed;

struct tier_disk_list {
	__le32 slot;
	__le32 mslot[];
} __packed;

struct tier_disk_pin {
	__le32 slot;
	__le32 count;
	__le16 volume;
	__le16 tier;
} __packed;

struct tier_disk_sweep {
	__le64 start;
	__le32 slot;
} __packed;

#define TIER_LOST_FIRST BIT(0) /* record flag: forget the ranges before it */

struct tier_disk_lost {
	__le64 sector;
	__le32 sectors;
	__le16 volume;
} __packed;

#define TIER_HEAT_FIRST BIT(0) /* record flag: forget the heat before it */

struct tier_disk_heat {
	__le32 slot;
	__le32 heat;
	__le16 count;
	__le16 volume;
} __packed;

struct tier_disk_wear {
	__le64 bytes;
	__le32 day;
} __packed;

struct tier_disk_stowed {
	__le64 epoch;
	__le64 entries;
	__le32 first; /* the slot where their index begins */
} __packed;

#define TIER_LINES_MAGIC "TIERLINE"

struct tier_disk_line {
	__le64 word;
	__le32 sum; /* or a shelf's slot */
} __packed;

struct tier_disk_lines {
	u8 magic[8];
	__le32 crc;
	__le32 next; /* the slot that follows this block's */
	u8 pool_uuid[TIER_UUID_SIZE];
	__le64 epoch;
	__le32 sequence;
	u8 zero[20];
	struct tier_disk_line entry[336];
} __packed;

#endif
