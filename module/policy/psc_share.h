/* SPDX-License-Identifier: GPL-2.0 */
/* The fair share of the PSC paper's Appendix A. */
#ifndef TAS_POLICY_PSC_SHARE_H
#define TAS_POLICY_PSC_SHARE_H

#include "types.h"

/* The period of BSD's slow timer. */
#define TAS_PSC_PERIOD_US (500 * TAS_MSEC)

/* The connections, sorted by the share in force. Starts zeroed. */
struct tas_psc_tally {
	u64 small_sum;
	u32 small;
	u32 large;
};

void tas_psc_count(struct tas_psc_tally *tally, u32 target, u64 share);
u64 tas_psc_share(const struct tas_psc_tally *tally, u64 pool, u64 share);

#endif /* TAS_POLICY_PSC_SHARE_H */
