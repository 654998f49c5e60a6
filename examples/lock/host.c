/* Runs the coordinator of prompt.toml against a simulated lock with two leaves to a gate.
 *
 *     coordsynth synth examples/lock/prompt.toml --name lock -o lock.c -o lock.h
 *     cc -std=c99 -I. examples/lock/host.c lock.c -o host && ./host
 *
 * `main` is all that a real host needs: it keeps no model of the plant. The rest stands in for the hardware.
 * With an argument, every action is printed.
 */

#include <stdio.h>
#include <stdlib.h>

#include "lock.h"

enum { SCANS = 20000, SIDES = 2, LEAVES = 4, MIDWAY = -1 };
enum { CLOSED, BETWEEN, OPEN };

/* ---- The simulated lock ---- */

#define LEAF(ID) \
    {LOCK_G_OPEN_##ID, LOCK_G_CLOSE_##ID, LOCK_G_STOP_##ID, LOCK_G_UNCLOSED_##ID, LOCK_G_OPENED_##ID, \
     LOCK_G_UNOPENED_##ID, LOCK_G_CLOSED_##ID, LOCK_TRIP_##ID, LOCK_FIXED_##ID, CLOSED, 0, 0}
#define SIDE(ID) \
    {LOCK_P_OPEN_##ID, LOCK_P_CLOSE_##ID, LOCK_IN_GREEN_##ID, LOCK_P_OPENED_##ID, LOCK_P_CLOSED_##ID, \
     LOCK_LEVEL_ON_##ID, LOCK_LEVEL_OFF_##ID, LOCK_PUSH_##ID, 0, 0, 0}

static struct leaf {
    lock_action open, close, stop, unclosed, opened, unopened, closed, trip, fixed;
    int position, motor /* 1 opens and -1 closes */, is_tripped;
} leaves[LEAVES] = {LEAF(UP_1), LEAF(UP_2), LEAF(DN_1), LEAF(DN_2)};

static struct side {
    lock_action open, close, green, opened, closed, level_on, level_off, push;
    int valve, paddle, boat_waits;
} sides[SIDES] = {SIDE(UP), SIDE(DN)};

static int level = 1, is_stopped, boats, stops, halted_motors;

static int random_below(int bound) {
    static unsigned long state = 1;
    state = (state * 1103515245UL + 12345UL) & 0x7fffffffUL;
    return (int)(state >> 16) % bound;
}

static int running_motors(void) {
    int count = 0;
    for (int i = 0; i < LEAVES; i++) count += leaves[i].motor != 0;
    return count;
}

static void actuate(lock_action command) {
    for (struct leaf *leaf = leaves; leaf < leaves + LEAVES; leaf++) {
        if (command == leaf->open) leaf->motor = 1;
        if (command == leaf->close) leaf->motor = -1;
        if (command == leaf->stop) leaf->motor = 0;
    }
    for (struct side *side = sides; side < sides + SIDES; side++) {
        if (command == side->open) side->valve = 1;
        if (command == side->close) side->valve = 0;
        if (command == side->green) boats += side->boat_waits, side->boat_waits = 0;
    }
}

/* Each of these lets a part of the lock change, and gives its report, or -1. */

static int sense_leaf(struct leaf *leaf) {
    const int from = leaf->position, to = from + leaf->motor;
    if (leaf->is_tripped) return leaf->is_tripped = 0, (int)leaf->fixed;
    if (leaf->motor && random_below(30) == 0) return leaf->is_tripped = 1, (int)leaf->trip;
    if (to == from || to < CLOSED || to > OPEN) return -1;
    leaf->position = to;
    if (to == BETWEEN) return (int)(from == CLOSED ? leaf->unclosed : leaf->unopened);
    return (int)(to == OPEN ? leaf->opened : leaf->closed);
}

static int sense_side(int own) {
    struct side *side = &sides[own];
    if (side->paddle != side->valve) return side->paddle = side->valve, (int)(side->paddle ? side->opened : side->closed);
    if (side->paddle && level == MIDWAY) return level = own, (int)side->level_on;
    if (side->paddle && level != own) return level = MIDWAY, (int)sides[1 - own].level_off;
    return random_below(10) == 0 ? (side->boat_waits = 1, (int)side->push) : -1;
}

static int sense_emergency_stop(void) {
    if (is_stopped) return is_stopped = 0, LOCK_RELEASE;
    if (random_below(10) != 0) return -1;
    stops++;
    halted_motors += running_motors();
    return is_stopped = 1, LOCK_ESTOP;
}

static int sense(void) {
    const int part = random_below(LEAVES + SIDES + 1);
    if (is_stopped && running_motors()) {
        puts("A motor ran on after the emergency stop.");
        exit(1);
    }
    if (part < LEAVES) return sense_leaf(&leaves[part]);
    return part < LEAVES + SIDES ? sense_side(part - LEAVES) : sense_emergency_stop();
}

/* ---- The host ---- */

static lock coordinator;
static int is_verbose;

static void report(lock_action action) {
    if (is_verbose) puts(lock_action_name(action));
    if (!lock_take_action(&coordinator, action)) {
        printf("The model does not allow %s here.\n", lock_action_name(action));
        exit(1);
    }
}

/* Issues the first action that passes the test, if there is one. */
static int issue(int (*test)(const lock *, lock_action)) {
    for (int i = 0; i < LOCK_ACTION_COUNT; i++) {
        if (test(&coordinator, (lock_action)i)) {
            actuate((lock_action)i);
            report((lock_action)i);
            return 1;
        }
    }
    return 0;
}

int main(int count, char **arguments) {
    is_verbose = count > 1 && arguments[1];
    lock_init(&coordinator);
    for (int scan = 0; scan < SCANS; scan++) {
        const int sensor = sense();
        if (sensor >= 0) report((lock_action)sensor);
        /* Urgent commands go before everything, and an ordinary one may give rise to more. */
        while (issue(lock_is_urgent)) {}
        issue(lock_is_command);
        while (issue(lock_is_urgent)) {}
    }
    printf("%d boats were let in.\n", boats);
    printf("%d emergency stops halted %d motors, each before the next sensor report.\n", stops, halted_motors);
    return 0;
}
