/* Checks each instruction and memory access of Musashi at native speed. Loaded by m68000_guards.py. */

#include <setjmp.h>

enum {                                                                   /* as in access.py */
    READ = 1, WRITE = 2, EXECUTE = 4, WRITTEN = 8, WATCH = 16, EXCUSES_STRAY = 32, EXCUSES_UNINITIALISED = 64
};
enum { NO_TRAP, WATCH_TRAP, READ_TRAP, WRITE_TRAP, ODD_TRAP };           /* as in m68000_guards.py */
enum { ADDRESS_MASK = 0xffffff, DATA_DEPENDENT = 127, A7 = 15 };

struct guard {
    unsigned char *access;
    unsigned char *memory;
    signed char *corrections;
    int (*execute)(int cycles);
    int *cycles_left;
    unsigned (*get_register)(void *context, int number);
    int trap;
    unsigned address;
    unsigned last_read;
    unsigned *log;  /* or null. Gets the address and starting cycle of each instruction after the first */
    unsigned logged;
    int *touches;   /* or null. As Machine.touches */
    unsigned touched;
};

static struct guard *guard;
static jmp_buf before_instruction;
static int started, slice;
static unsigned instruction;

static void trap(int kind, unsigned address)
{
    if (guard->trap <= WATCH_TRAP) {
        guard->trap = kind;
        guard->address = address;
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
                guard->touches[guard->touched++] = address & ADDRESS_MASK;
            if (!(access & READ) && !(guard->access[instruction] & excuse))
                trap(READ_TRAP, address & ADDRESS_MASK);
        }
    } else {
        for (; address < end; address++) {
            unsigned char *access = &guard->access[address & ADDRESS_MASK];
            if (!(*access & WRITE))
                trap(WRITE_TRAP, address & ADDRESS_MASK);
            else if (!(*access & READ))
                initialise(access, !width && !(address & 1) && address == guard->get_register(0, A7));
            if (*access & WATCH && guard->touches)
                guard->touches[guard->touched++] = ~(address & ADDRESS_MASK);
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
        if (width < 2 && !(address & width) && access[0] & access[width] & READ && !guard->touches)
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
        guard->log[guard->logged++] = pc;
        guard->log[guard->logged++] = slice - *guard->cycles_left;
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
    slice = cycles;
    if (!setjmp(before_instruction))
        guard->execute(cycles);
    return slice - *guard->cycles_left;
}
