/* SPDX-License-Identifier: GPL-2.0 */
/* gcc takes a compiled header only if these, which differ from file to file, are defined after it. */

#undef KBUILD_MODNAME
#define KBUILD_MODNAME ICEFS_KBUILD_MODNAME
#define KBUILD_BASENAME ICEFS_KBUILD_BASENAME
#define KBUILD_MODFILE ICEFS_KBUILD_MODFILE
#define __KBUILD_MODNAME __ICEFS_KBUILD_MODNAME

/* FUSE sets its messages' prefix only if there is none yet. */
#ifdef ICEFS_HAS_OWN_PREFIX
#undef pr_fmt
#endif
