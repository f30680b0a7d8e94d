// SPDX-License-Identifier: GPL-2.0
/* libext2fs has the kernel's form of CRC-32C, and is on every Debian and Ubuntu system. */
#include <ext2fs/ext2fs.h>

#include "checksums.h"

u32 xs_crc32c(u32 crc, const void *data, size_t len)
{
	return ext2fs_crc32c_le(crc, data, len);
}

void sha512(const void *data, size_t len, u8 digest[DIGEST_SIZE])
{
	ext2fs_sha512(data, len, digest);
}
