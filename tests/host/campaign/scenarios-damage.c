#include "scenarios.h"
const struct scenario damage_scenarios[] = {{}};
