/* What armlet_push calls at the end of a hop. */
#ifndef ARMLET_STAGES_H
#define ARMLET_STAGES_H

#include "armlet.h"

void armlet_update_features(armlet_state *state);

/* Fills in the scores, and all of the decision but its sample. */
void armlet_classify(armlet_state *state, armlet_decision *out);

#ifdef ARMLET_SEGMENTS
/* Each returns true when it has decided on an activity. */
bool armlet_add_window(armlet_state *state, armlet_decision *out);
bool armlet_end_activity(armlet_state *state, armlet_decision *out);
#endif

#endif
