// A card in the virtual field, at fc/128. It shares no code with proxscope, so each checks the other.
// It answers every I-block with the same bytes and 90 00.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

class Card {
public:
    explicit Card(char type) : isTypeA_(type == 'a') {}

    // Takes the field's magnitude at `now`, in carrier periods.
    void hear(double now, double magnitude) {
        const double threshold = (isTypeA_ ? 0.5 : 0.89) * kCarrier;
        if ((magnitude < threshold) != (previous_ < threshold)) {
            edges_.push_back(now - (now - previousTime_) * (magnitude - threshold) / (magnitude - previous_));
        }
        previous_ = magnitude;
        previousTime_ = now;
        if (magnitude > 0.1 * kCarrier) poweredAt_ = now;
        if (now - poweredAt_ > 1000) reset();
        if (magnitude >= threshold && !edges_.empty() && now - edges_.back() > (isTypeA_ ? 400 : 1400)) {
            // The first edge of an odd number is the field coming on.
            if (edges_.size() % 2 == 0) isTypeA_ ? hearTypeA() : hearTypeB();
            edges_.clear();
        }
    }

    // The share of `length` from `from` on in which its load is on.
    float load(double from, double length) const {
        const double first = (from - answerAt_) / 8, last = first + length / 8;
        double loaded = 0;
        for (double half = std::max(std::floor(first), 0.0); half < last && half < halves_.size(); ++half) {
            if (halves_[static_cast<size_t>(half)]) loaded += std::min(half + 1, last) - std::max(half, first);
        }
        return static_cast<float>(loaded / (last - first));
    }

    size_t framesHeard() const { return framesHeard_; }

private:
    using Bytes = std::vector<uint8_t>;
    enum class State { Idle, Ready, Selected, Protocol };
    static constexpr double kCarrier = 0.625, kEtu = 128;

    void reset() {
        state_ = State::Idle;
        edges_.clear();
        halves_.clear();
    }

    // A pause in the middle of a bit is a one. The frame ends with a zero.
    void hearTypeA() {
        std::vector<bool> bits;
        long lastHalf = 0;
        for (size_t index = 2; index < edges_.size(); index += 2) {
            lastHalf = std::lround((edges_[index] - edges_[0]) / (kEtu / 2));
            if (lastHalf < 2) return;
            bits.resize(lastHalf / 2);
            bits.back() = lastHalf % 2 == 1;
        }
        if (bits.size() < 7) return;
        if (lastHalf % 2 == 0) bits.pop_back();
        Bytes frame((bits.size() + 8) / 9);
        for (size_t bit = 0; bit < bits.size(); ++bit) frame[bit / 9] |= bit % 9 < 8 && bits[bit] ? 1 << bit % 9 : 0;
        const Bytes answer = respond(frame);
        answerAt_ = edges_.back() + (bits.back() ? 1236 : 1172) + 2;
        halves_.clear();
        if (!answer.empty()) manchester(true);
        for (const uint8_t byte : answer) {
            for (int bit = 0; bit < 8; ++bit) manchester(byte >> bit & 1);
            manchester(!__builtin_parity(byte));
        }
    }

    void hearTypeB() {
        Bytes frame;
        for (size_t start = 2; start + 2 < edges_.size();) {
            const double began = edges_[start];
            frame.push_back(0);
            for (int bit = 0; bit < 9; ++bit) {
                while (start < edges_.size() && edges_[start] < began + (bit + 1.5) * kEtu) ++start;
                if (bit < 8 && start % 2 == 0) frame.back() |= 1 << bit;
            }
        }
        const Bytes answer = respond(frame);
        answerAt_ = edges_.back() + 1600;
        halves_.clear();
        if (answer.empty()) return;
        bpsk(true, 14);
        bpsk(false, 10);
        bpsk(true, 2);
        for (const uint8_t byte : answer) {
            for (int bit = 0; bit < 10; ++bit) bpsk((0x200 | byte << 1) >> bit & 1, 1);
        }
        bpsk(false, 10);
    }

    void manchester(bool bit) {
        for (int half = 0; half < 16; ++half) halves_.push_back((half < 8) == bit && half % 2 == 0);
    }

    void bpsk(bool level, int etus) {
        for (int half = 0; half < 16 * etus; ++half) halves_.push_back((half % 2 == 0) == level);
    }

    Bytes respond(Bytes frame) {
        ++framesHeard_;
        if (isTypeA_ && state_ == State::Idle && frame == Bytes{0x26}) return enter(State::Ready, {0x04, 0x00});
        if (isTypeA_ && state_ == State::Ready && frame == Bytes{0x93, 0x20}) return {0x11, 0x22, 0x33, 0x44, 0x44};
        if (frame.size() < 3 || withCrc(Bytes(frame.begin(), frame.end() - 2)) != frame) return {};
        frame.resize(frame.size() - 2);
        if (state_ == State::Protocol) {
            if (frame[0] == 0xC2) return enter(State::Idle, withCrc(frame));
            frame.insert(frame.end(), {0x90, 0x00});
            return (frame[0] & 0xFE) == 0x02 ? withCrc(frame) : Bytes();
        }
        if (isTypeA_) {
            if (state_ == State::Ready && frame[0] == 0x93) return enter(State::Selected, withCrc({0x20}));
            if (state_ == State::Selected && frame[0] == 0xE0) return enter(State::Protocol, withCrc({0x02, 0x08}));
        } else if (frame[0] == 0x05) {
            return enter(State::Ready, withCrc({0x50, 0x11, 0x22, 0x33, 0x44, 0, 0, 0, 0, 0x00, 0x81, 0x40}));
        } else if (state_ == State::Ready && frame[0] == 0x1D) {
            return enter(State::Protocol, withCrc({0x00}));
        }
        return {};
    }

    Bytes enter(State state, Bytes answer) {
        state_ = state;
        return answer;
    }

    Bytes withCrc(Bytes bytes) const {
        uint16_t crc = isTypeA_ ? 0x6363 : 0xFFFF;
        for (const uint8_t byte : bytes) {
            crc ^= byte;
            for (int bit = 0; bit < 8; ++bit) crc = crc & 1 ? crc >> 1 ^ 0x8408 : crc >> 1;
        }
        if (!isTypeA_) crc = ~crc;
        bytes.insert(bytes.end(), {static_cast<uint8_t>(crc), static_cast<uint8_t>(crc >> 8)});
        return bytes;
    }

    const bool isTypeA_;
    State state_ = State::Idle;
    double previous_ = 0, previousTime_ = 0, poweredAt_ = 0, answerAt_ = 0;
    // Falling and rising in turn.
    std::vector<double> edges_;
    // The answer, in half cycles of the subcarrier.
    std::vector<bool> halves_;
    size_t framesHeard_ = 0;
};
