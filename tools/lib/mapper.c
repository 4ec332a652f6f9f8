// SPDX-License-Identifier: GPL-2.0
#include "mapper.h"

#include <fcntl.h>
#include <libdevmapper.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

#define CONTROL "/dev/mapper/control"
#define LOG_PREFIX "device-mapper: "

static char library_error[256];
static int lock_fd = -1;

static __printf(5, 6) void keep_error(int level, const char *file, int line,
				      int code, const char *format, ...)
{
	va_list args;

	/* The low bits are a syslog priority. */
	if ((level & 7) > 3 || *library_error)
		return;
	va_start(args, format);
	vsnprintf(library_error, sizeof(library_error), format, args);
	va_end(args);
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	dm_log_with_errno_init(keep_error);
	*library_error = '\0';
	task = dm_task_create(type);
	if (task && name && !dm_task_set_name(task, name)) {
		dm_task_destroy(task);
		return NULL;
	}
	return task;
}

static void end_task(struct dm_task *task)
{
	if (task)
		dm_task_destroy(task);
}

static int watch_log(void)
{
	int fd = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd >= 0)
		lseek(fd, 0, SEEK_END);
	return fd;
}

/* An ioctl returns only a number; the target logs its reason. */
static void quote_log(int fd)
{
	char record[2048];
	ssize_t length;

	while (fd >= 0 && (length = read(fd, record, sizeof(record) - 1)) > 0) {
		const char *text;

		record[length] = '\0';
		record[strcspn(record, "\n")] = '\0';
		text = strstr(record, ";" LOG_PREFIX);
		if (text && !strstr(text, "error adding target"))
			suggest("kernel: %s", text + strlen(";" LOG_PREFIX));
	}
}

static int run(struct dm_task *task, bool prepared, const char *name,
	       const char *what)
{
	int log = watch_log(), r = 0;

	if (!prepared || !dm_task_run(task)) {
		int error = prepared ? dm_task_get_errno(task) : 0;

		r = -1;
		if (what) {
			complain("%s: cannot %s: %s", name, what,
				 error ? strerror(error) : library_error);
			quote_log(log);
		}
	}
	if (log >= 0)
		close(log);
	return r;
}

/* Where udev is absent, or lacks the rules, the library makes the node. */
static int run_with_node(struct dm_task *task, bool prepared, const char *name,
			 const char *what)
{
	uint32_t cookie = 0;
	int r = run(task, prepared && dm_task_set_cookie(task, &cookie, 0),
		    name, what);

	dm_udev_wait(cookie);
	dm_task_update_nodes();
	end_task(task);
	return r;
}

int mapper_ready(void)
{
	struct dm_task *task;
	int r;

	if (geteuid())
		return fail("this needs root");
	task = new_task(DM_DEVICE_VERSION, NULL);
	r = run(task, task, CONTROL, "reach device-mapper");
	end_task(task);
	return r ? way_out("Try 'modprobe dm-mod'.") : 0;
}

static void ask_for_module(void)
{
	char *const argv[] = { "modprobe", "-q", "dm-tier", NULL };
	pid_t child;

	if (!posix_spawn(&child, "/sbin/modprobe", NULL, NULL, argv, environ))
		waitpid(child, NULL, 0);
}

static bool module_loaded(void)
{
	return !access("/sys/module/dm_tier", F_OK);
}

int mapper_load_module(void)
{
	if (!geteuid() && !module_loaded())
		ask_for_module();
	if (mapper_ready())
		return -1;
	if (module_loaded())
		return 0;
	fail("cannot load the module dm-tier");
	return way_out(
		"'modprobe dm-tier' says why. It must be built for this kernel, and under Secure Boot signed.");
}

int mapper_lock(void)
{
	if (lock_fd >= 0)
		return 0;
	if (mapper_ready())
		return -1;
	/* Unlike a lock file, this exists wherever pools can be started. */
	lock_fd = open(CONTROL, O_RDONLY | O_CLOEXEC);
	if (lock_fd >= 0 && !flock(lock_fd, LOCK_EX))
		return 0;
	complain("cannot lock " CONTROL ": %m");
	mapper_unlock();
	return -1;
}

void mapper_unlock(void)
{
	if (lock_fd >= 0)
		close(lock_fd);
	lock_fd = -1;
}

static bool set_table(struct dm_task *task, const struct mapper_table *table)
{
	return task && (!table->read_only || dm_task_set_ro(task)) &&
	       dm_task_add_target(task, 0, table->sectors, table->target,
				  table->arguments);
}

int mapper_create(const char *name, const char *uuid,
		  const struct mapper_table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name);

	return run_with_node(task,
			     set_table(task, table) &&
				     dm_task_set_uuid(task, uuid),
			     name, "start");
}

static void clear_table(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_CLEAR, name);

	if (task)
		dm_task_run(task);
	end_task(task);
}

int mapper_reload(const char *name, const struct mapper_table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);
	int r = run(task, set_table(task, table), name, "load the new table");

	end_task(task);
	if (r)
		return r;
	/* Nobody takes a snapshot, so file systems need not be frozen. */
	task = new_task(DM_DEVICE_RESUME, name);
	r = run_with_node(task, task && dm_task_skip_lockfs(task), name,
			  "switch to the new table");
	if (r)
		clear_table(name);
	return r;
}

int mapper_remove(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	return run_with_node(task, task && dm_task_retry_remove(task), name,
			     "stop");
}

int mapper_message(const char *name, char **reply, const char *what,
		   const char *format, ...)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);
	char message[512];
	va_list args;
	int r;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	r = run(task,
		task && dm_task_set_sector(task, 0) &&
			dm_task_set_message(task, message),
		name, what);
	if (!r && reply) {
		const char *text = dm_task_get_message_response(task);

		*reply = strdup(text ? text : "");
		r = *reply ? 0 : fail_memory();
	}
	end_task(task);
	return r;
}

static bool get_info(const char *name, struct dm_info *info)
{
	struct dm_task *task = new_task(DM_DEVICE_INFO, name);
	bool found = task && dm_task_run(task) &&
		     dm_task_get_info(task, info) && info->exists;

	end_task(task);
	return found;
}

dev_t mapper_find(const char *name)
{
	struct dm_info info;

	return get_info(name, &info) ? makedev(info.major, info.minor) : 0;
}

int mapper_open_count(const char *name)
{
	struct dm_info info;

	return get_info(name, &info) ? info.open_count : -1;
}
