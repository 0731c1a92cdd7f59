// The PTX executor. It runs a warp's 32 lanes together, an instruction at a time, from the listing
// that translate/ writes. That command's comment describes the listing and its planes.
#pragma once
#include <cuda.h>

#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <vector>

namespace executor {

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;

constexpr u32 LANES = 32, ALL_LANES = ~0u;
#define FOR_EACH_LANE(lane, mask) \
    for (u32 rest_ = (mask), lane; rest_ && (lane = __builtin_ctz(rest_), true); rest_ &= rest_ - 1)

struct alignas(32) Plane {
    u32 word[LANES];
};

// A kernel's misdeed, thrown from wherever it is found.
struct Fault {
    CUresult code;
    std::string why;
};

struct Warp;
struct Instruction;
using Handler = void (*)(Warp&, const Instruction&, u32 active);

// A collective instruction and a barrier wait for all of a warp's lanes.
enum class Flow : u8 { PLAIN, COLLECTIVE, BARRIER, BRANCH, EXIT };

// What an opcode with its modifiers does, and what it needs.
struct Form {
    Handler run;
    u32 operands;
    Flow flow = Flow::PLAIN;
    int capability = 70;
};
using Forms = std::map<std::string, Form>;
void define_arithmetic(Forms&);   // arithmetic.cc
void define_accesses(Forms&);     // access.cc
void define_collectives(Forms&);  // collective.cc

struct Instruction {
    Handler run;
    Flow flow;
    u32 guard, negation;  // the instruction is active in the lanes of guard ^ negation
    u32 operand[14];
    s64 offset[2];
    // Of the launch in progress. Conflicts are counted only on request.
    mutable u64 executed, conflicts;
};

// What only reports need of an instruction.
struct Origin {
    u32 line;
    std::string form;
    bool counted, in_main_loop;
};

struct Parameter {
    u32 plane, bytes;
    bool pointer;
};

struct Kernel {
    std::string name;
    u32 threads, planes;
    std::vector<Parameter> parameters;
    std::vector<std::pair<u32, u32>> constants;
    std::vector<std::pair<u32, std::string>> specials;
    std::vector<u32> shared_bytes;  // of each variable, or 0 for the dynamic one
    std::vector<Instruction> code;
    std::vector<Origin> origins;
    std::string reached;  // '1' for each counted instruction that has run
};

// listing.cc: throws a Fault for PTX that it cannot run on a device of this capability.
std::map<std::string, Kernel> load(const char* ptx, int capability);

// A request to shared memory. A load for the whole warp, as by ldmatrix, has the first thread MANY_THREADS.
constexpr u32 MANY_THREADS = 1024;
struct SharedAccess {
    u32 lanes, bytes, first_thread;
    u32 addresses[LANES];
};

// A cp.async that has been issued and not yet awaited. A null source stands for zeros.
struct Copies {
    SharedAccess to;
    u32 group;
    char* from[LANES];
};

struct Warp {
    Plane* planes;
    u32 first_thread;
    u32 live;  // the lanes that have not exited
    u32 next[LANES];
    std::deque<Copies> copies;
    u32 committed_groups;

    Plane& operand(const Instruction& in, int i) const { return planes[in.operand[i]]; }
};

struct Traffic {
    u64 requests, bytes, sectors, lines;
};

// The launch in progress. There is one at a time, under the driver's lock.
struct Launch {
    bool reverse, counting, spoil_stores;
    u32 dynamic_shared;
    // An interval is one block's time between two barriers. They are numbered through all launches.
    u64 interval, first_of_block, first_of_launch;
    Traffic reads, writes;
    u64 shared_requests;
};
extern Launch launch;

// schedule.cc
void run_grid(Kernel&, u32 grid_x, u32 grid_y, const std::vector<u64>& arguments);

// global.cc. The nth allocation lies at DEVICE_BASE + n·2^40, so that no overrun reaches another.
u64 allocate_global(size_t bytes);
void free_global(u64 address);
// Returns the bytes from an address to the end of its allocation, or 0, and where they are.
size_t global_extent(u64 address, char** bytes = nullptr);
u64 global_start(u64 address);
// Checks a warp's access, and says where each lane's bytes are.
void access_global(const Warp&, const Plane* base, s64 offset, u32 lanes, u32 bytes, bool write, char** places);

// shared.cc
constexpr u32 MAX_SHARED_VARIABLES = 7, STATIC_SHARED_LIMIT = 48 << 10;
struct alignas(16) LaneBytes {
    char bytes[16];
};
void reset_shared(const std::vector<u32>& variable_bytes);
void read_shared(const SharedAccess&, LaneBytes* values);
// With null values it begins copies, whose targets nothing may touch until they are ended.
void write_shared(const SharedAccess&, const LaneBytes* values);
void end_shared_copies(const SharedAccess&, const char* const* sources);

// access.cc: describes and counts the request of an instruction whose operand has the address.
SharedAccess shared_access(const Warp&, const Instruction&, int operand, u32 lanes, u32 bytes);

// counters.cc
void count_global(const u64* addresses, u32 lanes, u32 bytes, bool write);
void count_shared(const Instruction&, const SharedAccess&);
std::string counts_as_json(const Kernel&, u64 blocks);
// Returns whether the launch ran an instruction that none before it had.
bool note_reached(Kernel&);

}  // namespace executor
