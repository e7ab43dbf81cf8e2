/* SPDX-License-Identifier: GPL-2.0 */
/* How many connections each rule covers, counted only when someone asks. */
#ifndef TAS_SURVEY_H
#define TAS_SURVEY_H

void tas_survey_refresh(void);

#endif /* TAS_SURVEY_H */
