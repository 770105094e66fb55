// libhackrf. The word `two` plugs in a second one; their serials end in 1 and 2. See air.hpp for the rest.
#include <cstring>
#include <thread>

#include "air.hpp"

namespace {
Port port("MOCK_HACKRF");
constexpr int kBytes = 262144, kSamples = kBytes / 2, kTransfers = 4;
constexpr int kInvalid = -2, kNotFound = -5, kUsb = -1000, kStopped = -1003;
const uint32_t kFilters[] = {1750000, 2500000,  3500000,  5000000,  5500000,  6000000,  7000000,  8000000,
                             9000000, 10000000, 12000000, 14000000, 15000000, 20000000, 24000000, 28000000};
bool claimed[2];

struct Board {
    int index;
    double opened = now(), frequency = 0, rate = 10e6, filter = 1.75e6;
    std::atomic<int> lna{0}, vga{0}, txVga{0}, amp{0};
    std::atomic<bool> running{false};
    bool sends = false;
    std::thread usb;
};

struct Transfer {
    Board* board;
    int8_t* buffer;
    int length, valid;
    void *rxContext, *txContext;
};

struct List {
    char** serials;
    int *boards, *indexes;
    int count;
    void** usb;
    int usbCount;
};

int boards() { return port.plugged() ? 1 + port.has("two") : 0; }
int status(Board* board) { return port.alive(board->opened) ? 0 : kUsb; }

int claim(int index, Board** board) {
    if (index < 0 || index >= boards()) return kNotFound;
    if (claimed[index]) return kUsb;
    claimed[index] = true, *board = new Board{index};
    return 0;
}

int stop(Board* board) {
    board->running = false;
    if (!board->usb.joinable()) return status(board);
    if (board->sends) fieldStop();
    board->usb.join();
    note("hackrf %d stops %s: tx gain %d, amp %d", board->index + 1, board->sends ? "sending" : "receiving",
         +board->txVga, +board->amp);
    return status(board);
}

int txGain(Board* board) {
    if (board->sends && board->running) fieldGain(board->txVga + 14 * board->amp);
    return status(board);
}
}  // namespace

extern "C" {
int hackrf_init() { return 0; }
int hackrf_exit() { return 0; }
const char* hackrf_error_name(int error) { return error == kInvalid ? "invalid parameter(s)" : "USB error"; }
const char* hackrf_board_id_name(int) { return "HackRF One"; }
List* hackrf_device_list() { return new List{nullptr, nullptr, nullptr, boards(), nullptr, 0}; }
void hackrf_device_list_free(List* list) { delete list; }
int hackrf_device_list_open(List*, int index, Board** board) { return claim(index, board); }
int hackrf_open_by_serial(const char* serial, Board** board) { return claim(serial[strlen(serial) - 1] - '1', board); }
int hackrf_close(Board* board) { return stop(board), claimed[board->index] = false, delete board, 0; }
int hackrf_board_id_read(Board* board, uint8_t* id) { return *id = 2, status(board); }
int hackrf_version_string_read(Board* board, char* text, uint8_t) { return strcpy(text, "mock"), status(board); }
int hackrf_si5351c_read(Board* board, uint16_t, uint16_t* value) { return *value = 0x51, status(board); }

int hackrf_board_partid_serialno_read(Board* board, uint32_t* words) {
    memset(words, 0, 24), words[5] = board->index + 1;
    return status(board);
}

uint32_t hackrf_compute_baseband_filter_bw(uint32_t hz) {
    uint32_t best = kFilters[0];
    for (uint32_t filter : kFilters) best = filter <= hz ? filter : best;
    return best;
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hz) {
    return hackrf_compute_baseband_filter_bw(hz - 1);
}
int hackrf_set_baseband_filter_bandwidth(Board* board, uint32_t hz) { return board->filter = hz, status(board); }
int hackrf_set_freq(Board* board, uint64_t hz) { return board->frequency = hz, status(board); }

int hackrf_set_sample_rate(Board* board, double hz) {
    board->rate = hz, board->filter = hackrf_compute_baseband_filter_bw(uint32_t(0.75 * hz));
    return status(board);
}

int hackrf_set_lna_gain(Board* board, uint32_t db) {
    return db > 40 ? kInvalid : (board->lna = db / 8 * 8, status(board));
}
int hackrf_set_vga_gain(Board* board, uint32_t db) {
    return db > 62 ? kInvalid : (board->vga = db / 2 * 2, status(board));
}
int hackrf_set_txvga_gain(Board* board, uint32_t db) { return db > 47 ? kInvalid : (board->txVga = db, txGain(board)); }
int hackrf_set_amp_enable(Board* board, uint8_t on) { return board->amp = on, txGain(board); }
int hackrf_set_antenna_enable(Board* board, uint8_t on) { return note("hackrf bias tee %d", on), status(board); }
int hackrf_is_streaming(Board* board) { return board->running ? 1 : kStopped; }
int hackrf_stop_rx(Board* board) { return stop(board); }
int hackrf_stop_tx(Board* board) { return stop(board); }

int hackrf_start_rx(Board* board, int (*callback)(Transfer*), void* context) {
    if (stop(board)) return kUsb;
    note("hackrf %d receives: %.0f Hz, %.0f S/s, filter %.0f, lna %d, vga %d, amp %d", board->index + 1,
         board->frequency, board->rate, board->filter, +board->lna, +board->vga, +board->amp);
    port.starting(), board->sends = false, board->running = true;
    board->usb = std::thread([=] {
        Antenna antenna({board->frequency, board->rate, board->filter, 0, 0.004});
        std::vector<int8_t> buffer(kBytes);
        const double began = now();
        port.pace(began, kSamples / board->rate, kTransfers, board->opened, board->running, [&](uint64_t number) {
            const double gain = port.number("level", 0) + board->lna + board->vga + 14 * board->amp - 36;
            antenna.take(buffer.data(), number * kSamples, kSamples, began, gain, 128, 0);
            Transfer transfer{board, buffer.data(), kBytes, kBytes, context, nullptr};
            return callback(&transfer) == 0;
        });
        board->running = false;
    });
    return 0;
}

int hackrf_start_tx(Board* board, int (*callback)(Transfer*), void* context) {
    if (stop(board)) return kUsb;
    note("hackrf %d sends: %.0f Hz, %.0f S/s, filter %.0f, tx gain %d, amp %d", board->index + 1, board->frequency,
         board->rate, board->filter, +board->txVga, +board->amp);
    board->sends = true, board->running = true, txGain(board);
    const auto fill = [=, buffer = std::vector<int8_t>(kBytes)](uint64_t number) mutable {
        Transfer transfer{board, buffer.data(), kBytes, kBytes, nullptr, context};
        return callback(&transfer) == 0 && (fieldQueue(number * kSamples, buffer.data(), kSamples), true);
    };
    // Like the real library, it asks for all its transfers before it returns.
    const double began = now() + 0.02;
    fieldStart(began, board->rate, board->frequency);
    auto refill = fill;
    for (int number = 0; number < kTransfers; number++) refill(number);
    board->usb = std::thread([=]() mutable {
        port.pace(began, kSamples / board->rate, kTransfers, board->opened, board->running,
                  [&](uint64_t number) { return refill(number + kTransfers); });
        if (board->running.exchange(false)) fieldStop();
    });
    return 0;
}
}
