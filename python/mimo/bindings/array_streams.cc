// SPDX-License-Identifier: GPL-3.0-or-later
// Streams from and into NumPy arrays. GNU Radio's vector blocks convert sample by sample, through
// Python objects, which takes longer than decoding them.
#include "bindings.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/mimo/link/receiver.h>
#include <gnuradio/mimo/link/transmitter.h>
#include <gnuradio/sync_block.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <atomic>
#include <future>

namespace gr::mimo::bindings {
namespace {

using exact_array = py::array_t<gr_complex, py::array::c_style>;

//! Writes each stream to a row of an array, which the caller keeps alive.
class array_sink : public gr::sync_block
{
public:
    array_sink(gr_complex* data, int rows, std::size_t length)
        : gr::sync_block("mimo_array",
                         io_signature::make(rows, rows, sizeof(gr_complex)),
                         io_signature::make(0, 0, 0)),
          d_data(data),
          d_length(length)
    {
    }

    int
    work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& /*outputs*/) override
    {
        const std::size_t piece = std::min<std::size_t>(count, d_length - d_done);
        for (std::size_t row = 0; row < inputs.size(); ++row) {
            std::copy_n(static_cast<const gr_complex*>(inputs[row]),
                        piece,
                        d_data + row * d_length + d_done);
        }
        d_done += piece;
        return piece > 0 ? static_cast<int>(piece) : WORK_DONE;
    }

private:
    gr_complex* d_data;
    std::size_t d_length;
    std::size_t d_done = 0;
};

//! Does `work` on a thread of its own, so that an interrupt reaches the caller and not a function
//! of the user's. It then calls `stop`, and waits, since the work must not outlive its array.
void run_interruptibly(const std::function<void()>& work, const std::function<void()>& stop)
{
    const py::gil_scoped_release released;
    std::future<void> ended = std::async(std::launch::async, work);
    while (ended.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
        const py::gil_scoped_acquire held;
        if (PyErr_CheckSignals() != 0) {
            {
                const py::gil_scoped_release waiting;
                stop();
                ended.wait();
            }
            throw py::error_already_set();
        }
    }
    ended.get();
}

// Python's own top_block takes milliseconds to connect two blocks, which is longer than several
// frames take.
void transmit_into(const transmitter::sptr& source, exact_array samples)
{
    const auto rows = static_cast<int>(samples.shape(0));
    const auto sink =
        gnuradio::make_block_sptr<array_sink>(samples.mutable_data(), rows, samples.shape(1));
    const gr::top_block_sptr graph = gr::make_top_block("mimo_arrays");
    for (int port = 0; port < rows; ++port) {
        graph->connect(source, port, sink, port);
    }
    {
        const py::gil_scoped_release released;
        graph->start();
    }
    run_interruptibly([&] { graph->wait(); }, [&] { graph->stop(); });
}

void receive_from(receiver& sink, const exact_array& samples)
{
    constexpr std::size_t piece = 4096; // between two looks for an interrupt
    const gr_complex* const data = samples.data();
    const std::size_t length = samples.shape(1);
    std::vector<span<const gr_complex>> rows(samples.shape(0));
    std::atomic<bool> stopped = false;
    const auto work = [&] {
        for (std::size_t first = 0; first < length && !stopped; first += piece) {
            for (std::size_t row = 0; row < rows.size(); ++row) {
                rows[row] = {data + row * length + first, std::min(piece, length - first)};
            }
            sink.feed(rows);
        }
        if (stopped) {
            sink.stop();
        } else {
            sink.finish();
        }
    };
    run_interruptibly(work, [&] { stopped = true; });
}

} // namespace

void bind_array_streams(py::module_& module)
{
    // PMT's own conversions make a Python object of each byte.
    module.def(
        "byte_vector",
        [](const std::string& data) {
            return pmt::init_u8vector(data.size(),
                                      reinterpret_cast<const std::uint8_t*>(data.data()));
        },
        "data"_a);
    module.def(
        "vector_bytes",
        [](const pmt::pmt_t& vector) {
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(vector, size);
            return py::bytes(reinterpret_cast<const char*>(data), size);
        },
        "vector"_a);

    module.def("transmit_into", &transmit_into, "source"_a, "samples"_a.noconvert());
    module.def("receive_from", &receive_from, "sink"_a, "samples"_a.noconvert());
}

} // namespace gr::mimo::bindings
