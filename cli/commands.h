/* The commands. Each gets its own name as argv[0], and returns the exit status. */
#pragma once

#define EXIT_USAGE 2

int command_serve(int argc, char **argv);
int command_origin(int argc, char **argv);
int command_generate(int argc, char **argv);
int command_replay(int argc, char **argv);
int command_sim(int argc, char **argv);
int command_check(int argc, char **argv);
