/* SPDX-License-Identifier: GPL-2.0 */
/* What this release is. The Makefile and the tools read it too. */
#ifndef TAS_RELEASE_H
#define TAS_RELEASE_H

#define TAS_VERSION "0.3.0"

/* The newest series of Linux that has been tested. Documentation/kernels.md says what it takes. */
#define TAS_TESTED_MAJOR 7
#define TAS_TESTED_MINOR 3
/* The older series that have been tested, each as a major and a minor number. */
#define TAS_TESTED_OLDER { { 6, 1 }, { 6, 12 }, { 6, 18 } }

#endif /* TAS_RELEASE_H */
