/* Checks each instruction and memory access of Musashi at native speed. Loaded by m68000_guards.py. */

#include <setjmp.h>

enum {                                                                   /* as in access.py */
    READ = 1, WRITE = 2, EXECUTE = 4, WRITTEN = 8, WATCH = 16,
    EXCUSES_STRAY = 32, EXCUSES_UNINITIALISED = 64, DEVICE = 128
};
enum { NO_TRAP, WATCH_TRAP, READ_TRAP, WRITE_TRAP, ODD_TRAP, DEVICE_TRAP };  /* as in m68000_guards.py */
enum { ADDRESS_MASK = 0xffffff, DATA_DEPENDENT = 127, A7 = 15, HALT = 0x100 };

struct guard {
    unsigned char *access;
    unsigned char *memory;
    signed char *corrections;
    long long *offsets;  /* as Bus.offsets */
    int (*device_read)(unsigned address);
    int (*device_write)(unsigned address, unsigned value);
    int (*execute)(int cycles);
    int *cycles_left;
    unsigned (*get_register)(void *context, int number);
    int trap;
    unsigned address;
    unsigned last_read;
    long long start;     /* the cycle at which this run began */
    int slice;           /* the cycles asked for */
    long long *log;      /* or null. As Machine.log, for each instruction after the first */
    unsigned logged;
    long long *touches;  /* or null. As Machine.touches */
    unsigned touched;
};

static struct guard *guard;
static jmp_buf before_instruction;
static int started;
static unsigned instruction;

static void trap(int kind, unsigned address)
{
    if (guard->trap <= WATCH_TRAP) {
        guard->trap = kind;
        guard->address = address;
    }
}

static long long located(unsigned address)
{
    address &= ADDRESS_MASK;
    return address + guard->offsets[address >> 8];
}

/* These two replace Musashi's own for each 64 KB that has held a device. `width` is log2 of the bytes. */
unsigned guard_bus_read(unsigned address, void *width)
{
    unsigned value = 0, end = address + (1u << (long)width);
    for (; address < end; address++) {
        unsigned at = address & ADDRESS_MASK;
        int byte = (guard->access[at] & (READ | DEVICE)) == DEVICE ? guard->device_read(at) : guard->memory[at];
        if (byte & HALT)
            trap(DEVICE_TRAP, at);
        value = value << 8 | (byte & 0xff);
    }
    return value;
}

void guard_bus_write(unsigned address, unsigned value, void *width)
{
    int shift;
    for (shift = (8 << (long)width) - 8; shift >= 0; shift -= 8, address++) {
        unsigned at = address & ADDRESS_MASK;
        if ((guard->access[at] & (WRITE | DEVICE)) != DEVICE)
            guard->memory[at] = value >> shift;
        else if (guard->device_write(at, value >> shift & 0xff))
            trap(DEVICE_TRAP, at);
    }
}

/* A byte pushed takes a word of stack, and is often popped as one. */
static void initialise(unsigned char *access, int is_pushed_byte)
{
    access[0] |= READ | WRITTEN;
    if (is_pushed_byte && access[1] & WRITE)
        access[1] |= READ | WRITTEN;
}

/* Kept out of line, so that the usual access needs no stack frame. */
__attribute__((noinline)) static void check_access(int mode, int width, unsigned address)
{
    unsigned end = address + (1u << width);
    if (width && address & 1) {
        trap(ODD_TRAP, address);
    } else if (mode == 'R') {
        for (; address < end; address++) {
            unsigned char access = guard->access[address & ADDRESS_MASK];
            int excuse = access & WRITE ? EXCUSES_UNINITIALISED : EXCUSES_STRAY;
            if (access & WATCH && guard->touches)
                guard->touches[guard->touched++] = located(address);
            if (!(access & (READ | DEVICE)) && !(guard->access[instruction] & excuse))
                trap(READ_TRAP, address & ADDRESS_MASK);
        }
    } else {
        for (; address < end; address++) {
            unsigned char *access = &guard->access[address & ADDRESS_MASK];
            if ((*access & (WRITE | DEVICE)) == DEVICE)
                continue;
            if (!(*access & WRITE))
                trap(WRITE_TRAP, address & ADDRESS_MASK);
            else if (!(*access & READ))
                initialise(access, !width && !(address & 1) && address == guard->get_register(0, A7));
            if (*access & WATCH && guard->touches)
                guard->touches[guard->touched++] = ~located(address);
            else if (*access & WATCH)
                trap(WATCH_TRAP, address & ADDRESS_MASK);
        }
    }
}

void guard_access(int mode, int width, unsigned address, unsigned value, void *context)
{
    const unsigned char *access = guard->access + address;
    (void)context;
    if (mode == 'R') {
        guard->last_read = value;
        if (width < 2 && !(address & width) && access[0] & access[width] & READ
            && !((access[0] | access[width]) & WATCH))
            return;
    }
    check_access(mode, width, address);
}

/* Musashi cannot stop between this hook and the instruction, hence the jump. */
void guard_instruction(unsigned pc)
{
    int change;
    pc &= ADDRESS_MASK;
    change = guard->corrections[guard->memory[pc] << 8 | guard->memory[pc + 1]];
    if (!started) {
        started = 1;
    } else if (guard->trap || pc & 1 || !(guard->access[pc] & EXECUTE) || change == DATA_DEPENDENT) {
        longjmp(before_instruction, 1);
    } else if (guard->log) {
        guard->log[guard->logged++] = located(pc);
        guard->log[guard->logged++] = guard->start + guard->slice - *guard->cycles_left;
    }
    instruction = pc;
    if (change && change != DATA_DEPENDENT)
        *guard->cycles_left -= change;
}

/* Runs one instruction, and then more while they need nothing from Python. Returns the corrected cycles. */
int guard_run(struct guard *state, int cycles)
{
    guard = state;
    guard->trap = NO_TRAP;
    guard->logged = guard->touched = started = 0;
    guard->slice = cycles;
    if (!setjmp(before_instruction))
        guard->execute(cycles);
    return cycles - *guard->cycles_left;
}
