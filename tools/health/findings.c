// SPDX-License-Identifier: GPL-2.0
#include "health/findings.h"

void found(const struct findings *to, u64 about, const char *format, ...)
{
	char text[1024];
	va_list args;

	if (to->about && !(to->about & about))
		return;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	to->take(to, text);
}
