#include "cli/progress.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <uv.h>

#define BAR_WIDTH 24
#define REDRAW_S 0.1

static double now_s(void)
{
    return (double)uv_hrtime() / 1e9;
}

struct progress progress_start(const char *label)
{
    const char *terminal = getenv("TERM");
    bool enabled = isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    double now = now_s();
    return (struct progress){.label = label, .started_s = now, .drawn_s = now, .enabled = enabled};
}

/* A line that wrapped could not be drawn over. */
static int usable_columns(void)
{
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1 ? size.ws_col - 1 : 79;
}

static void draw(const struct progress *progress, size_t done, size_t total)
{
    double share = (double)done / (double)total;
    long left_s = (long)((progress->drawn_s - progress->started_s) * (1 - share) / share + 0.5);
    char bar[BAR_WIDTH + 1] = {0};
    memset(bar, '.', BAR_WIDTH);
    memset(bar, '#', (size_t)(share * BAR_WIDTH));
    char line[200];
    snprintf(line, sizeof(line), "%s [%s] %3d%%  %zu/%zu  %ld:%02ld left", progress->label, bar,
             (int)(share * 100), done, total, left_s / 60, left_s % 60);
    fprintf(stderr, "\r%.*s\033[K", usable_columns(), line);
}

void progress_update(struct progress *progress, size_t done, size_t total)
{
    if (!progress->enabled || done == 0 || done > total) {
        return;
    }
    double now = now_s();
    if (now - progress->drawn_s >= REDRAW_S) {
        progress->drawn_s = now;
        progress->visible = true;
        draw(progress, done, total);
    }
}

void progress_clear(struct progress *progress)
{
    if (progress->visible) {
        fputs("\r\033[K", stderr);
        progress->visible = false;
    }
}
