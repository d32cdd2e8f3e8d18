#include "armlet_target.h"

#if ARMLET_WEAK_SYMBOLS
#include "armlet_softmax.h"
#include "armlet_softmax_body.h"
#endif
