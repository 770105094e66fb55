// A SoapySDR module that poses as an RTL-SDR, an Airspy, a HackRF and a LimeSDR, for tests.
// docs/radios.md and docs/transmit.md list its device arguments. Like the real drivers, it ignores without a word
// what it cannot do.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <map>
#include <mutex>

#include "listener.hpp"
#include "player.hpp"

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

constexpr double kCarrierHz = 13.56e6;

std::string option(const Kwargs& args, const std::string& key, const std::string& otherwise = "") {
    return args.count(key) ? args.at(key) : otherwise;
}

bool contains(const Range& range, double value) { return range.minimum() <= value && value <= range.maximum(); }

class VirtualRadio : public SoapySDR::Device {
public:
    VirtualRadio(const Model& model, const Kwargs& args)
        : model_(model),
          args_(args),
          air_(option(args, "file")),
          player_(model, option(args, "faults"), option(args, "paced") != "0", option(args, "short") == "1"),
          antenna_(model.antennas.front()) {
        if (isRtl()) settings_ = {{"direct_samp", "0"}, {"biastee", "false"}};
    }

    std::string getDriverKey() const override { return model_.driver; }
    std::string getHardwareKey() const override { return model_.label; }
    size_t getNumChannels(int way) const override {
        return way == SOAPY_SDR_RX ? model_.receivers : model_.transmitters;
    }
    bool getFullDuplex(int, size_t) const override { return model_.fullDuplex; }
    bool hasHardwareTime(const std::string&) const override { return model_.timestamps; }

    Names listAntennas(int, size_t) const override { return model_.antennas; }
    void setAntenna(int way, size_t, const std::string& name) override {
        if (way == SOAPY_SDR_RX) antenna_ = name;
    }
    std::string getAntenna(int, size_t) const override { return antenna_; }

    void writeSetting(const std::string& key, const std::string& value) override {
        if (settings_.count(key)) settings_[key] = value;
    }
    std::string readSetting(const std::string& key) const override { return option(settings_, key); }

    bool hasGainMode(int, size_t) const override { return model_.automaticGain; }
    Names listGains(int way, size_t) const override {
        if (way == SOAPY_SDR_TX) return {"PAD"};
        Names names;
        for (const auto& stage : model_.gains) names.push_back(stage.first);
        return names;
    }
    Range getGainRange(int, size_t, const std::string& name) const override {
        if (name == "PAD") return {0, 47};
        for (const auto& stage : model_.gains) {
            if (stage.first == name) return stage.second;
        }
        return {};
    }
    void setGain(int, size_t, const std::string& name, double decibels) override {
        const std::lock_guard<std::mutex> lock(mutex_);
        gains_[name] = decibels;
        isRendered_ = false;
    }
    double getGain(int, size_t, const std::string& name) const override {
        const std::lock_guard<std::mutex> lock(mutex_);
        return gains_.count(name) ? gains_.at(name) : 0;
    }

    Names listFrequencies(int, size_t) const override { return isRtl() ? Names{"RF", "CORR"} : Names{"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string& name) const override {
        if (name == "CORR") return {Range(-1000, 1000)};
        return {option(args_, "variant") == "v4" ? Range(0, model_.tuning.maximum()) : model_.tuning};
    }
    void setFrequency(int way, size_t channel, const std::string& name, double value, const Kwargs&) override {
        const bool reaches = isDirect() || contains(getFrequencyRange(way, channel, name).front(), value);
        if (way == SOAPY_SDR_TX && option(args_, "variant") == "coarse") value = std::round(value / 1e5) * 1e5;
        if (name == "CORR" && reaches) ppm_ = static_cast<int>(value);
        if (name == "RF" && reaches && option(args_, "variant") != "stuck") frequency_[way] = std::round(value);
    }
    double getFrequency(int way, size_t, const std::string& name) const override {
        return name == "RF" ? frequency_[way] : ppm_;
    }

    RangeList getSampleRateRange(int, size_t) const override { return model_.rates; }
    void setSampleRate(int, size_t, double rate) override {
        for (const auto& range : model_.rates) {
            if (contains(range, rate)) rate_ = range.step() > 0 ? std::round(rate / range.step()) * range.step() : rate;
        }
    }
    double getSampleRate(int, size_t) const override { return rate_; }
    void setBandwidth(int, size_t, double bandwidth) override { bandwidth_ = bandwidth; }
    double getBandwidth(int, size_t) const override {
        return !model_.hasFilter ? 0 : bandwidth_ > 0 ? bandwidth_ : rate_;
    }

    Names getStreamFormats(int, size_t) const override { return model_.formats; }
    std::string getNativeStreamFormat(int, size_t, double& fullScale) const override {
        fullScale = model_.fullScale;
        return model_.formats.front();
    }
    Stream* setupStream(int way, const std::string& format, const std::vector<size_t>&, const Kwargs&) override {
        const bool isOffered = std::count(model_.formats.begin(), model_.formats.end(), format) > 0;
        if (way == SOAPY_SDR_TX && model_.transmitters > 0 && format == "CF32") return transmitStream();
        if (way != SOAPY_SDR_RX || !isOffered) throw std::runtime_error("no such stream");
        format_ = format;
        return reinterpret_cast<Stream*>(this);
    }
    size_t getStreamMTU(Stream*) const override { return model_.mtu; }
    int activateStream(Stream* stream, int, long long, size_t) override {
        if (stream == transmitStream()) {
            const double gain = getGain(SOAPY_SDR_TX, 0, "PAD");
            Field::shared().startTransmitter(fieldOptions(), rate_, frequency_[SOAPY_SDR_TX], gain);
            return 0;
        }
        render();
        if (args_.count("started")) {
            const auto now = std::chrono::system_clock::now().time_since_epoch();
            std::ofstream(args_.at("started")) << std::chrono::nanoseconds(now).count();
        }
        player_.start(rate_);
        listener_.start(rate_);
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override {
        if (stream == transmitStream()) Field::shared().stopTransmitter();
        return 0;
    }
    int writeStream(Stream*, const void* const* from, size_t count, int&, long long, long timeoutUs) override {
        return Field::shared().write(static_cast<const Field::Sample*>(from[0]), count, timeoutUs);
    }
    int readStreamStatus(Stream*, size_t&, int&, long long&, long) override { return Field::shared().status(); }
    int readStream(Stream*, void* const* to, size_t count, int& flags, long long& timeNs, long timeoutUs) override {
        render();
        if (args_.count("latency")) return listener_.read(reception_, to[0], count, timeoutUs);
        return player_.read(air_, to[0], count, flags, timeNs, timeoutUs);
    }

private:
    Stream* transmitStream() { return reinterpret_cast<Stream*>(&listener_); }
    FieldOptions fieldOptions() const {
        return {option(args_, "card"),
                option(args_, "log"),
                std::stod(option(args_, "latency", "10")) / 1000,
                std::stoul(option(args_, "underrun", "0")),
                option(args_, "variant") != "quiet",
                args_.count("patient") > 0,
                std::stod(option(args_, "patient", "1"))};
    }

    bool isRtl() const { return model_.driver == "rtlsdr"; }
    bool isDirect() const { return option(settings_, "direct_samp", "0") != "0"; }

    // The file is heard at its own level when the gain is a third of its range, and only if the set-up would work.
    void render() {
        {
            const std::lock_guard<std::mutex> lock(mutex_);
            if (std::exchange(isRendered_, true)) return;
        }
        const double centre = frequency_[SOAPY_SDR_RX] - std::stod(option(args_, "upconverter", "0"));
        const double harmonic = std::round(centre / kCarrierHz), offset = (harmonic * kCarrierHz - centre) / rate_;
        const bool isWired =
            !isDirect() || (settings_.at("direct_samp") == "2" && option(args_, "variant") != "generic");
        const bool isHeard = harmonic >= 1 && harmonic <= 5 && std::abs(offset) < 0.5 && isWired && antenna_ != "NONE";
        const Range range = Device::getGainRange(SOAPY_SDR_RX, 0);
        const double decibels = Device::getGain(SOAPY_SDR_RX, 0) - (2 * range.minimum() + range.maximum()) / 3;
        const bool isNative = format_ == model_.formats.front() && option(args_, "variant") != "understated";
        const double fullScale = format_ == "CF32" ? 1 : isNative ? model_.fullScale : 32768;
        reception_ = {offset, isHeard ? std::pow(10, decibels / 20) : 0, format_, fullScale};
        air_.render(reception_);
    }

    const Model& model_;
    const Kwargs args_;
    Air air_;
    Player player_;
    Listener listener_;
    Reception reception_{};
    std::string antenna_, format_;
    Kwargs settings_;
    double frequency_[2] = {100e6, 100e6}, rate_ = 2.048e6, bandwidth_ = 0;
    int ppm_ = 0;
    // The gain may be set from another thread while streaming.
    mutable std::mutex mutex_;
    std::map<std::string, double> gains_;
    bool isRendered_ = false;
};

template <size_t N>
SoapySDR::KwargsList find(const Kwargs& args) {
    if (option(args, "serial", "virtual") != "virtual") return {};
    return {{{"label", kModels[N].label}, {"serial", "virtual"}}};
}

template <size_t N>
SoapySDR::Device* make(const Kwargs& args) {
    if (find<N>(args).empty()) throw std::runtime_error("device not found");
    return new VirtualRadio(kModels[N], args);
}

template <size_t N>
SoapySDR::Registry registration() {
    return {kModels[N].driver, find<N>, make<N>, SOAPY_SDR_ABI_VERSION};
}

const SoapySDR::Registry kRegistrations[] = {registration<0>(), registration<1>(), registration<2>(),
                                             registration<3>()};

}  // namespace
