// SPDX-License-Identifier: GPL-2.0
/*
 * To preload into User-mode Linux 6.12.  Its buffer for a process's vector state is
 * too small on a CPU with AMX, and init then dies.  If it cannot read that state
 * at all it keeps only the SSE registers, which is enough for a single process.
 */
#include <dlfcn.h>
#include <errno.h>
#include <linux/ptrace.h>

long ptrace(int request, int pid, void *address, void *data)
{
	long (*real)(int request, ...) = dlsym(RTLD_NEXT, "ptrace");

	if (request != PTRACE_GETREGSET)
		return real(request, pid, address, data);
	errno = EIO;
	return -1;
}
