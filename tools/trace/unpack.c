// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <lzma.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "trace/unpack.h"

#define MAGIC_BYTES 6
#define WINDOW_LOG_MAX 31
#define GZIP_ONLY 16

struct window {
	u8 *at;
	size_t len;
};

struct unpack {
	struct source *source;
	const struct codec *codec;
	int fd;
	u64 done, total;
	bool drained; /* the file has no more */
	bool whole; /* the data may end here */
	union {
		z_stream gzip;
		lzma_stream xz;
		ZSTD_DStream *zstd;
	};
	struct window in;
	u8 buffer[1 << 16];
};

struct codec {
	const char *name;
	bool (*start)(struct unpack *u);
	/* Moves both windows on. Returns NULL, or what is wrong. */
	const char *(*step)(struct unpack *u, struct window *out);
	void (*stop)(struct unpack *u);
};

static void advance(struct window *window, size_t bytes)
{
	window->at += bytes;
	window->len -= bytes;
}

static const char *plain_step(struct unpack *u, struct window *out)
{
	size_t bytes = min(u->in.len, out->len);

	memcpy(out->at, u->in.at, bytes);
	advance(&u->in, bytes);
	advance(out, bytes);
	u->whole = true;
	return NULL;
}

static bool gzip_start(struct unpack *u)
{
	return inflateInit2(&u->gzip, MAX_WBITS + GZIP_ONLY) == Z_OK;
}

static const char *gzip_step(struct unpack *u, struct window *out)
{
	z_stream *z = &u->gzip;
	int ret;

	/* Padding or another member may follow a member. */
	if (u->whole) {
		while (u->in.len && !*u->in.at)
			advance(&u->in, 1);
		if (!u->in.len)
			return NULL;
		inflateReset(z);
	}
	z->next_in = u->in.at;
	z->avail_in = u->in.len;
	z->next_out = out->at;
	z->avail_out = out->len;
	ret = inflate(z, Z_NO_FLUSH);
	advance(&u->in, u->in.len - z->avail_in);
	advance(out, out->len - z->avail_out);
	u->whole = ret == Z_STREAM_END;
	if (ret == Z_OK || ret == Z_STREAM_END || ret == Z_BUF_ERROR)
		return NULL;
	return z->msg ? z->msg : zError(ret);
}

static void gzip_stop(struct unpack *u)
{
	inflateEnd(&u->gzip);
}

static bool xz_start(struct unpack *u)
{
	return lzma_stream_decoder(&u->xz, BIT_ULL(WINDOW_LOG_MAX),
				   LZMA_CONCATENATED) == LZMA_OK;
}

static const char *xz_step(struct unpack *u, struct window *out)
{
	lzma_stream *z = &u->xz;
	lzma_ret ret;

	z->next_in = u->in.at;
	z->avail_in = u->in.len;
	z->next_out = out->at;
	z->avail_out = out->len;
	ret = lzma_code(z, u->drained ? LZMA_FINISH : LZMA_RUN);
	advance(&u->in, u->in.len - z->avail_in);
	advance(out, out->len - z->avail_out);
	u->whole = ret == LZMA_STREAM_END;
	if (ret == LZMA_OK || ret == LZMA_STREAM_END || ret == LZMA_BUF_ERROR)
		return NULL;
	if (ret == LZMA_MEM_ERROR || ret == LZMA_MEMLIMIT_ERROR)
		return "it asks for too much memory";
	return "it fails its checks";
}

static void xz_stop(struct unpack *u)
{
	lzma_end(&u->xz);
}

static bool zstd_start(struct unpack *u)
{
	u->zstd = ZSTD_createDStream();
	if (u->zstd)
		ZSTD_DCtx_setParameter(u->zstd, ZSTD_d_windowLogMax,
				       WINDOW_LOG_MAX);
	return u->zstd;
}

static const char *zstd_step(struct unpack *u, struct window *out)
{
	ZSTD_inBuffer from = { u->in.at, u->in.len, 0 };
	ZSTD_outBuffer to = { out->at, out->len, 0 };
	size_t ret = ZSTD_decompressStream(u->zstd, &to, &from);

	if (ZSTD_isError(ret))
		return ZSTD_getErrorName(ret);
	advance(&u->in, from.pos);
	advance(out, to.pos);
	u->whole = !ret;
	return NULL;
}

static void zstd_stop(struct unpack *u)
{
	ZSTD_freeDStream(u->zstd);
}

static const struct codec *codec_for(struct window in)
{
	static const struct codec plain = { "plain", NULL, plain_step, NULL };
	static const struct codec gzip = { "gzip", gzip_start, gzip_step,
					   gzip_stop };
	static const struct codec xz = { "xz", xz_start, xz_step, xz_stop };
	static const struct codec zstd = { "zstd", zstd_start, zstd_step,
					   zstd_stop };

	if (in.len >= 2 && !memcmp(in.at, "\x1f\x8b", 2))
		return &gzip;
	if (in.len >= 5 && !memcmp(in.at, "\3757zXZ", 5))
		return &xz;
	/* pzstd starts with a skippable frame. */
	if (in.len >= 4 && (!memcmp(in.at, "\x28\xb5\x2f\xfd", 4) ||
			    !memcmp(in.at, "\x50\x2a\x4d\x18", 4)))
		return &zstd;
	return &plain;
}

static int refill(struct unpack *u, size_t least)
{
	struct source *source = u->source;

	u->in = (struct window){ u->buffer, 0 };
	while (u->in.len < least && !u->drained) {
		ssize_t got = read(u->fd, u->buffer + u->in.len,
				   sizeof(u->buffer) - u->in.len);

		if (got < 0 && errno == EINTR)
			continue;
		if (got < 0)
			return source_fail(source, "cannot read it: %m");
		u->drained = !got;
		u->in.len += got;
		u->done += got;
	}
	if (source->progress)
		source->progress(source->context, u->done,
				 u->total ? max(u->total, u->done) : 0);
	return 0;
}

static int start(struct unpack *u, const char *path)
{
	const struct codec *codec;
	struct stat st;

	u->fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) :
				    dup(STDIN_FILENO);
	if (u->fd < 0 || fstat(u->fd, &st))
		return source_fail(u->source, "cannot open it: %m");
	if (S_ISREG(st.st_mode))
		u->total = st.st_size;
	if (refill(u, MAGIC_BYTES))
		return -1;
	codec = codec_for(u->in);
	if (codec->start && !codec->start(u))
		return source_no_memory(u->source);
	u->codec = codec;
	return 0;
}

struct unpack *unpack_open(struct source *source, const char *path)
{
	struct unpack *u = calloc(1, sizeof(*u));

	if (!u) {
		source_complain(source, "out of memory");
		return NULL;
	}
	u->source = source;
	if (!start(u, path))
		return u;
	unpack_close(u);
	return NULL;
}

static int refuse(struct unpack *u, const char *cause)
{
	u->source->line = 0;
	return source_fail(
		u->source,
		"the %s data is damaged by byte %llu: %s; copy or compress the file again",
		u->codec->name, u->done - u->in.len, cause);
}

ssize_t unpack_read(struct unpack *u, void *to, size_t size)
{
	struct window out = { to, size };

	while (out.len) {
		size_t room = out.len;
		const char *fault;

		if (!u->in.len && !u->drained && refill(u, 1))
			return -1;
		if (!u->in.len && u->whole)
			break;
		fault = u->codec->step(u, &out);
		if (fault)
			return refuse(u, fault);
		if (u->drained && !u->in.len && !u->whole && out.len == room)
			return refuse(u, "it is truncated");
	}
	return (ssize_t)(size - out.len);
}

void unpack_close(struct unpack *u)
{
	if (!u)
		return;
	if (u->codec && u->codec->stop)
		u->codec->stop(u);
	if (u->fd >= 0)
		close(u->fd);
	free(u);
}
