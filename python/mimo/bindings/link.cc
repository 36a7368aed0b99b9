// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/blind/blind_waveform.h>
#include <gnuradio/mimo/link/receiver.h>
#include <gnuradio/mimo/link/transmitter.h>
#include <gnuradio/mimo/ofdm/beamformer.h>
#include <gnuradio/mimo/radio/overflow_watch.h>

#include <unordered_map>

namespace gr::mimo::bindings {
namespace {

using ofdm::ofdm_config;
using ofdm::ofdm_waveform;

struct to_python {
    template <typename Value>
    py::object operator()(const Value& value) const
    {
        return py::cast(value);
    }
    py::object operator()(device_time time) const
    {
        return py::make_tuple(time.seconds, time.fraction);
    }
    py::object operator()(const std::vector<double>& values) const
    {
        return py::tuple(py::cast(values));
    }
};

py::list take_frames(receiver& block)
{
    std::unordered_map<std::string_view, py::object> keys; // each is made and hashed once
    const std::vector<frame> taken = block.take_frames();
    py::list frames;
    for (const frame& result : taken) {
        const py::dict fields;
        const auto set = [&](const char* name, const py::handle value) {
            py::object& key = keys[name];
            if (!key) {
                key = py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name));
            }
            fields[key] = value;
        };
        const channel_report& channel = result.channel;
        set("payload",
            py::bytes(reinterpret_cast<const char*>(result.payload.data()), result.payload.size()));
        set("channel", to_array(channel.values, {channel.shape.begin(), channel.shape.end()}));
        set("channel_sample", py::int_(channel.sample));
        set("sequence", py::none());
        set("rx_time", py::none());
        for (const auto& [name, value] : frame_stats(result)) {
            if (std::string_view(name) != "bytes") {
                set(name, std::visit(to_python(), value));
            }
        }
        if (!result.raw_bits.empty()) {
            set("raw_bits", to_array(result.raw_bits));
        }
        frames.append(fields);
    }
    return frames;
}

void post_payload(transmitter& block, std::string_view payload)
{
    const auto* bytes = reinterpret_cast<const std::uint8_t*>(payload.data());
    block._post(pmt::intern("pdus"),
                pmt::cons(pmt::make_dict(), pmt::init_u8vector(payload.size(), bytes)));
}

precoder::sptr to_precoder(const std::optional<array<gr_complex>>& weights)
{
    if (!weights) {
        return nullptr;
    }
    if (weights->ndim() != 3) {
        throw std::invalid_argument("the precoder must be an array [FFT bin, tx, stream]");
    }
    const auto size = [&](int axis) { return static_cast<int>(weights->shape(axis)); };
    return std::make_shared<precoder>(precoder{size(0), size(1), size(2), to_vector(*weights)});
}

py::object from_precoder(const precoder& weights)
{
    return to_array(weights.values, {weights.fft_size, weights.tx, weights.streams});
}

void bind_beams(py::module_& module)
{
    using ofdm::beam_feedback;
    module.def("beamformer",
               [](const ofdm_waveform& link, const array<gr_complex>& channel, int streams) {
                   return from_precoder(ofdm::beamformer(link, view(channel), streams));
               });
    py::class_<beam_feedback>(module, "BeamFeedback")
        .def(py::init<const ofdm_waveform&>())
        .def("hear",
             [](beam_feedback& self, const array<gr_complex>& channel, double sent, double now) {
                 self.hear(view(channel), sent, now);
             })
        .def("forget", &beam_feedback::forget)
        .def("precoder_for", [](beam_feedback& self, int streams, double now) {
            const precoder::sptr weights = self.precoder_for(streams, now);
            return weights ? from_precoder(*weights) : py::object(py::none());
        });
}

//! Unset for an ellipsis, and zero for None.
std::optional<int> to_interval(const py::object& value)
{
    if (py::isinstance<py::ellipsis>(value)) {
        return std::nullopt;
    }
    if (py::isinstance<py::bool_>(value) || !(value.is_none() || PyIndex_Check(value.ptr()))) {
        throw std::invalid_argument("training_interval must be an integer or None");
    }
    return value.is_none() ? 0 : value.cast<int>();
}

void bind_waveforms(py::module_& module)
{
    py::class_<burst_config>(module, "BurstConfig")
        .def_readwrite("tx", &burst_config::tx)
        .def_readwrite("rx", &burst_config::rx)
        .def_readwrite("amplitude", &burst_config::amplitude)
        .def_readwrite("pad_before", &burst_config::pad_before)
        .def_readwrite("pad_after", &burst_config::pad_after);

    py::class_<waveform, std::shared_ptr<waveform>>(module, "Waveform")
        .def("burst_length", &waveform::burst_length, "payload_bytes"_a);

    py::class_<ofdm_config, burst_config>(module, "OfdmConfig")
        .def(py::init<>())
        .def_readwrite("fft_size", &ofdm_config::fft_size)
        .def_readwrite("cyclic_prefix", &ofdm_config::cyclic_prefix)
        .def_readwrite("carriers", &ofdm_config::carriers)
        .def_readwrite("null_dc", &ofdm_config::null_dc)
        .def_readwrite("constellation", &ofdm_config::constellation)
        .def_readwrite("pilot_spacing", &ofdm_config::pilot_spacing)
        .def_readwrite("pilot_interval", &ofdm_config::pilot_interval)
        .def_readwrite("tracking", &ofdm_config::tracking)
        .def_readwrite("method", &ofdm_config::method)
        .def_readwrite("doppler", &ofdm_config::doppler)
        .def_readwrite("code", &ofdm_config::code)
        .def_readwrite("streams", &ofdm_config::streams)
        .def_readwrite("code_rate", &ofdm_config::code_rate)
        .def_readwrite("training_interval", &ofdm_config::training_interval);

    py::class_<ofdm_waveform, waveform, std::shared_ptr<ofdm_waveform>>(module, "OfdmWaveform")
        .def(py::init<const ofdm_config&>(), "config"_a)
        .def("precoded_length", &ofdm_waveform::precoded_length, "payload_bytes"_a)
        .def_property_readonly("bins", &ofdm_waveform::bins);

    using blind::blind_config;
    using carrier::carrier_config;
    py::class_<carrier_config, burst_config>(module, "CarrierConfig")
        .def(py::init<>())
        .def_readwrite("samples_per_symbol", &carrier_config::samples_per_symbol)
        .def_readwrite("rolloff", &carrier_config::rolloff);

    py::class_<blind_config, carrier_config>(module, "BlindConfig")
        .def(py::init<>())
        .def_readwrite("constellation", &blind_config::constellation)
        .def_readwrite("block_length", &blind_config::block_length)
        .def_readwrite("blocks", &blind_config::blocks)
        .def_readwrite("marker", &blind_config::marker)
        .def_readwrite("method", &blind_config::method)
        .def_readwrite("effort", &blind_config::effort);

    py::class_<blind::blind_waveform, waveform, std::shared_ptr<blind::blind_waveform>>(
        module, "BlindWaveform")
        .def(py::init<const blind_config&>(), "config"_a);
}

} // namespace

void bind_link(py::module_& module)
{
    bind_waveforms(module);
    bind_beams(module);
    bind_receiver_options(module);

    py::class_<transmitter_options>(module, "TransmitterOptions")
        .def(py::init<>())
        .def_readwrite("queue_bytes", &transmitter_options::queue_bytes)
        .def_readwrite("queue_seconds", &transmitter_options::queue_seconds)
        .def_readwrite("mode", &transmitter_options::mode)
        .def_readwrite("sample_rate", &transmitter_options::sample_rate)
        .def_readwrite("lead", &transmitter_options::lead)
        .def_readwrite("clock", &transmitter_options::clock);

    py::class_<transmitter, gr::sync_block, gr::block, gr::basic_block, transmitter::sptr>(
        module, "Transmitter")
        .def(py::init([](std::shared_ptr<waveform> shape, const transmitter_options& options) {
                 return transmitter::make(std::move(shape), options);
             }),
             "waveform"_a.none(false),
             "options"_a)
        // GNU Radio's own _post takes 0.1 ms to find its way to the base class.
        .def("_post_payload", &post_payload, "payload"_a)
        .def(
            "set_mode",
            [](transmitter& self,
               std::optional<int> streams,
               std::optional<std::string> constellation,
               std::optional<std::string> code_rate,
               const py::object& training_interval) {
                self.set_mode({streams,
                               std::move(constellation),
                               std::move(code_rate),
                               to_interval(training_interval)});
            },
            "streams"_a = py::none(),
            "constellation"_a = py::none(),
            "code_rate"_a = py::none(),
            "training_interval"_a = py::ellipsis(),
            "Change the frames that begin from now on. What is not given stays as it is.")
        .def(
            "set_precoder",
            [](transmitter& self, const std::optional<array<gr_complex>>& weights) {
                self.set_precoder(to_precoder(weights));
            },
            "precoder"_a,
            "Send the frames that begin from now on through this array, or None.")
        .def("set_beamforming", &transmitter::set_beamforming, "on"_a)
        .def("precoded", &transmitter::precoded)
        .def("sent", &transmitter::sent)
        .def("queued_bytes", &transmitter::queued_bytes)
        .def("queued_seconds", &transmitter::queued_seconds)
        .def("has_room", &transmitter::has_room)
        .def("refused", &transmitter::refused);

    py::class_<receiver, gr::block, gr::basic_block, receiver::sptr>(module, "Receiver")
        .def(py::init([](std::shared_ptr<waveform> shape, const receiver_options& options) {
                 return receiver::make(std::move(shape), options);
             }),
             "waveform"_a.none(false),
             "options"_a)
        .def("samples", &receiver::samples)
        .def("is_live", &receiver::is_live)
        .def("skipped", [](receiver& self) { return self.survey().skipped_bursts; })
        .def("survey",
             [](receiver& self) {
                 const air_survey seen = self.survey();
                 return py::dict("quietest"_a = seen.quietest,
                                 "loudest"_a = seen.loudest,
                                 "tones"_a = seen.tones,
                                 "neighbour"_a = seen.neighbour,
                                 "directional"_a = seen.directional,
                                 "foreign_preambles"_a = seen.foreign_preambles);
             })
        .def("take_frames", &take_frames);

    // The shared pointers to a block, of which its Python object has one.
    module.def("owners", [](gr::basic_block& block) { return block.weak_from_this().use_count(); });

    py::class_<overflow_watch, gr::sync_block, gr::block, gr::basic_block, overflow_watch::sptr>(
        module, "OverflowWatch")
        .def(py::init(&overflow_watch::make), "streams"_a, "sample_rate"_a, "queue"_a);
}

} // namespace gr::mimo::bindings
