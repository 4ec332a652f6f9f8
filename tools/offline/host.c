// SPDX-License-Identifier: GPL-2.0
#include "offline/host.h"

#include <unistd.h>

#include "block/format-host.h"

#define MACHINE_ID_DIGITS 32

static u64 rotate(u64 word, unsigned int bits)
{
	return word << bits | word >> (64 - bits);
}

static void sip_rounds(u64 v[4], unsigned int count)
{
	while (count--) {
		v[0] += v[1];
		v[2] += v[3];
		v[1] = rotate(v[1], 13) ^ v[0];
		v[3] = rotate(v[3], 16) ^ v[2];
		v[0] = rotate(v[0], 32) + v[3];
		v[2] += v[1];
		v[1] = rotate(v[1], 17) ^ v[2];
		v[3] = rotate(v[3], 21) ^ v[0];
		v[2] = rotate(v[2], 32);
	}
}

/* SipHash-2-4 of a message of one byte. */
static u64 siphash(const u64 key[2], u8 byte)
{
	u64 v[4] = { key[0] ^ 0x736f6d6570736575, key[1] ^ 0x646f72616e646f6d,
		     key[0] ^ 0x6c7967656e657261, key[1] ^ 0x7465646279746573 };
	u64 word = BIT_ULL(56) | byte;

	v[3] ^= word;
	sip_rounds(v, 2);
	v[0] ^= word;
	v[2] ^= 0xff;
	sip_rounds(v, 4);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}

/*
 * A machine id is confidential, and disks travel, so it serves only as a key.
 * Labels hold the result: any change here makes every pool a stranger.
 */
static void derive_id(const char *text, u8 id[TIER_UUID_SIZE])
{
	u64 key[2] = {};

	for (size_t i = 0; text[i]; i++)
		key[i % 2] = key[i % 2] * 0x9e3779b97f4a7c15 + (u8)text[i];
	for (u8 i = 0; i < TIER_UUID_SIZE; i++)
		id[i] = siphash(key, i);
}

static bool read_word(const char *path, char text[TIER_HOST_NAME_SIZE])
{
	FILE *file = fopen(path, "re");
	bool found = file && fscanf(file, "%63s", text) == 1;

	if (file)
		fclose(file);
	return found;
}

/* Before its first boot, an image has none, or the word "uninitialized". */
static bool read_machine_id(const char *path, char text[TIER_HOST_NAME_SIZE])
{
	return read_word(path, text) &&
	       strspn(text, "0123456789abcdef") == MACHINE_ID_DIGITS;
}

void host_identify(void)
{
	char name[TIER_HOST_NAME_SIZE + 1] = "", text[TIER_HOST_NAME_SIZE];
	bool known = read_machine_id("/etc/machine-id", text) ||
		     read_machine_id("/var/lib/dbus/machine-id", text) ||
		     read_word("/sys/class/dmi/id/product_uuid", text) ||
		     read_word("/etc/hostname", text);

	gethostname(name, sizeof(name) - 1);
	derive_id(known ? text : name, device_host.id);
	tier_text_set(device_host.name, sizeof(device_host.name),
		      strcmp(name, "(none)") ? name : "");
}

bool host_is_initramfs(void)
{
	return !access("/conf/initramfs.conf", F_OK) ||
	       !access("/etc/initrd-release", F_OK);
}

bool host_is_foreign(const struct tier_label *label)
{
	struct tier_error error;

	return tier_check_host(&device_host, label, 0, &error) == -EREMOTE;
}
