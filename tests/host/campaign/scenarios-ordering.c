#include "scenarios.h"
const struct scenario ordering_scenarios[] = {{}};
