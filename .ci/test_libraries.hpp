// What is precompiled for the lint of the unit tests.
#include "catch.hpp"
#include "libraries.hpp"
