# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Debian's PostgreSQL, with its data in $PGDATA and no socket but one in $PGHOST.
# The host uses this too, to prepare a database.

PATH=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1):$PATH
export PGDATA PGHOST PGUSER=postgres PGDATABASE=postgres
NOBODY=65534

# as_owner COMMAND...: the server refuses to run as root.
as_owner() {
	local owner

	owner=$(stat -c %u "$PGDATA")
	if ((owner == EUID)); then
		env -C / "$@"
	else
		setpriv --reuid "$owner" --regid $NOBODY --clear-groups env -C / "$@"
	fi
}

# Makes the guest fit for a server that is not root.
postgres_prepare_guest() {
	grep -q ^postgres: /etc/passwd ||
		echo "postgres:x:$(stat -c %u "$PGDATA"):$NOBODY::/:/bin/sh" >>/etc/passwd
	PGHOST=/run/postgres
	mkdir -p $PGHOST
	chmod 1777 $PGHOST /dev/shm
}

postgres_directory() {
	mkdir -m 700 "$PGDATA"
	((EUID)) || chown $NOBODY:$NOBODY "$PGDATA"
}

# postgres_init [SETTING=VALUE]...: in the directory that postgres_directory made.
postgres_init() {
	as_owner initdb --username=postgres --auth=trust --no-locale --no-sync >/dev/null
	printf '%s\n' "listen_addresses=''" jit=off max_connections=20 "$@" >>"$PGDATA/postgresql.conf"
}

postgres_start() {
	as_owner pg_ctl start --silent --timeout=600 --log="$PGHOST/log" --options="-k $PGHOST" ||
		{ tail "$PGHOST/log" >&2 && return 1; }
}

# postgres_stop fast|immediate
postgres_stop() {
	as_owner pg_ctl stop --silent --timeout=600 --mode="$1"
}

# sql STATEMENT...: prints the rows, with a space between columns.
sql() {
	psql --no-psqlrc --quiet --no-align --tuples-only --field-separator=' ' \
		--set=ON_ERROR_STOP=1 "${@/#/--command=}"
}
