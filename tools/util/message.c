// SPDX-License-Identifier: GPL-2.0
#include "util/message.h"

static __printf(2, 0) void print_line(const char *prefix, const char *format,
				      va_list args)
{
	int saved = errno;

	fflush(stdout);
	fputs(prefix, stderr);
	errno = saved;
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
	errno = saved;
}

void complain(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_line("tierctl: ", format, args);
	va_end(args);
}

void caution(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_line("tierctl: warning: ", format, args);
	va_end(args);
}

void suggest(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_line("  ", format, args);
	va_end(args);
}
