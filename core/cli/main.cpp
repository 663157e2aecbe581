#include "cli/program.hpp"

int main(int count, char** words) { return scbd::cli::run_program(count, words); }
