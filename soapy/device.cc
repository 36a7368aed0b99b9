// SPDX-License-Identifier: GPL-3.0-or-later
// The SoapySDR driver "mimo": a radio whose air is shared memory.
#include "controls.h"
#include "receive_stream.h"
#include "transmit_stream.h"

#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

namespace gr::mimo::virtual_radio {
namespace {

//! Stands behind SoapySDR's opaque handle, and holds one of the two streams.
struct stream_handle {
    int direction;
    std::vector<size_t> channels;
    std::unique_ptr<transmit_stream> tx;
    std::unique_ptr<receive_stream> rx;
};

stream_handle& handle_of(SoapySDR::Stream* stream)
{
    return *reinterpret_cast<stream_handle*>(stream);
}

std::int64_t deadline_after(long microseconds)
{
    return air_time() + 1000 * std::clamp<std::int64_t>(microseconds, 0, 1'000'000'000'000);
}

class device : public controls
{
public:
    using controls::controls;

    names getStreamFormats(int /*direction*/, size_t /*channel*/) const override
    {
        return {SOAPY_SDR_CF32, SOAPY_SDR_CS16};
    }

    std::string
    getNativeStreamFormat(int /*direction*/, size_t /*channel*/, double& scale) const override
    {
        scale = 1;
        return SOAPY_SDR_CF32;
    }

    SoapySDR::Stream* setupStream(int direction,
                                  const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& /*arguments*/) override
    {
        const bool integers =
            require_choice("format", format, {SOAPY_SDR_CF32, SOAPY_SDR_CS16}) == 1;
        auto made = std::make_unique<stream_handle>();
        made->direction = direction;
        made->channels = channels.empty() ? std::vector<size_t>{0} : channels;
        for (const size_t channel : made->channels) {
            check_channel(channel);
            require(std::count(channels.begin(), channels.end(), channel) <= 1,
                    "channel ",
                    channel,
                    " is listed twice");
        }
        const auto count = static_cast<int>(made->channels.size());
        if (direction == SOAPY_SDR_TX) {
            made->tx = std::make_unique<transmit_stream>(d_settings, count, integers, d_faults);
        } else {
            made->rx = std::make_unique<receive_stream>(d_settings, count, integers);
        }
        return reinterpret_cast<SoapySDR::Stream*>(made.release());
    }

    void closeStream(SoapySDR::Stream* stream) override { delete &handle_of(stream); }

    size_t getStreamMTU(SoapySDR::Stream* stream) const override { return tuned(stream).packet(); }

    int activateStream(SoapySDR::Stream* stream, int flags, long long time, size_t count) override
    {
        if (const auto& rx = handle_of(stream).rx) {
            const bool timed = (flags & SOAPY_SDR_HAS_TIME) != 0;
            rx->start(timed ? std::optional<std::int64_t>(time - d_clock.offset()) : std::nullopt,
                      static_cast<std::int64_t>(count));
        }
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* stream, int /*flags*/, long long /*time*/) override
    {
        const stream_handle& handle = handle_of(stream);
        handle.rx ? handle.rx->stop() : handle.tx->end_burst();
        return 0;
    }

    int readStream(SoapySDR::Stream* stream,
                   void* const* samples,
                   size_t count,
                   int& flags,
                   long long& time,
                   long timeout) override
    {
        const auto& rx = handle_of(stream).rx;
        if (!rx) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        std::int64_t when = 0;
        const int result = rx->read(tuned(stream),
                                    samples,
                                    static_cast<std::int64_t>(count),
                                    flags,
                                    when,
                                    deadline_after(timeout));
        time = when + d_clock.offset();
        return result;
    }

    int writeStream(SoapySDR::Stream* stream,
                    const void* const* samples,
                    size_t count,
                    int& flags,
                    long long time,
                    long timeout) override
    {
        const auto& tx = handle_of(stream).tx;
        return tx ? tx->write(tuned(stream),
                              samples,
                              static_cast<std::int64_t>(count),
                              flags,
                              time - d_clock.offset(),
                              deadline_after(timeout))
                  : SOAPY_SDR_NOT_SUPPORTED;
    }

    int readStreamStatus(
        SoapySDR::Stream* stream, size_t& mask, int& flags, long long& time, long timeout) override
    {
        const stream_handle& handle = handle_of(stream);
        if (!handle.tx) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        std::int64_t when = 0;
        const int result = handle.tx->status(flags, when, deadline_after(timeout));
        mask = (1U << handle.channels.size()) - 1;
        time = when + d_clock.offset();
        return result;
    }

    // gr-soapy never reads a stream's status, so the faults are sensors as well.
    names listSensors() const override { return {"ref_locked", "underflows", "late_bursts"}; }

    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.value = key.find("_locked") == std::string::npos ? "0" : "false";
        info.type = info.value == "0" ? SoapySDR::ArgInfo::INT : SoapySDR::ArgInfo::BOOL;
        return info;
    }

    std::string readSensor(const std::string& key) const override
    {
        switch (require_choice("sensor", key, {"ref_locked", "underflows", "late_bursts"})) {
        case 0:
            return d_settings.has_reference || getClockSource() == "internal" ? "true" : "false";
        case 1:
            return std::to_string(d_faults.underflows);
        default:
            return std::to_string(d_faults.late_bursts);
        }
    }

    names listSensors(int /*direction*/, size_t /*channel*/) const override
    {
        return {"lo_locked"};
    }

    SoapySDR::ArgInfo
    getSensorInfo(int /*direction*/, size_t /*channel*/, const std::string& key) const override
    {
        return getSensorInfo(key);
    }

    std::string
    readSensor(int /*direction*/, size_t /*channel*/, const std::string& key) const override
    {
        require_choice("sensor", key, {"lo_locked"});
        return "true";
    }

private:
    tuning tuned(SoapySDR::Stream* stream) const
    {
        return tuning_of(handle_of(stream).direction, handle_of(stream).channels);
    }

    fault_counts d_faults;
};

//! It answers only to its name, so that it is never picked in the place of a real radio.
//! The result repeats the arguments, because drivers share one device among equal results.
SoapySDR::KwargsList find_radio(const SoapySDR::Kwargs& arguments)
{
    SoapySDR::Kwargs found = arguments;
    if (found["driver"] != "mimo") {
        return {};
    }
    found["label"] = "gr-mimo virtual radio";
    return {found};
}

SoapySDR::Device* make_radio(const SoapySDR::Kwargs& arguments)
{
    // SoapySDR offers a search that found nothing to every driver.
    require(arguments.count("driver") > 0, "no device was found");
    auto radio = std::make_unique<device>(arguments);
    // Streams open inside a flowgraph's threads, where a folder that is unfit could not be
    // reported.
    const air checked(radio->getHardwareInfo()["air"]);
    return radio.release();
}

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): this is how a module announces itself
const SoapySDR::Registry registration("mimo", find_radio, make_radio, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::mimo::virtual_radio
