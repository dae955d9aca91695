// Decoders with each style of coded data, side by side, and a choice of faults.
module decoders (
  input  wire       clk, rst, start, valid, bypass, terminate, mps, byte_valid, other_valid,
  input  wire [2:0] fault,
  input  wire [5:0] state,
  input  wire [4:0] cx,
  input  wire [7:0] byte_data,
  input  wire [8:0] leading,
  input  wire [31:0] word,
  input  wire       out_ready, own_valid, last,
  input  wire [11:0] own_request,
  input  wire       count,
  output wire       own_ready, own_byte_ready, own_bin_valid, own_bin,
  output wire       ready, byte_ready, bin_valid, bin,
  output wire [2:0] used,
  output wire       window_bin, mq_idle, mq_valid, mq_bin, mq_request, read, fifo_valid, fifo_bin,
  output wire       reply_ready, reply_request, reply_valid, reply_bin
);
  wire pulse, value;
  my_decoder by_handshake (clk, !rst, valid && fault != 1, mps, bypass, terminate, state, ready,
                           byte_valid || fault == 2, byte_data, byte_ready, pulse, value);
  assign bin_valid = pulse || fault == 3;
  assign bin = fault == 4 ? 1'bx : value;

  wire [1:0] values;
  window_decoder by_window (clk, start, leading, byte_data ^ (fault == 5) << 2, used, {state, mps},
                            bypass, terminate, 2'd1, values, );
  assign window_bin = values[0];

  mq_decoder #(.FAULT(1)) on_request (
    .clk(clk), .rst(rst), .start(start), .enable(other_valid), .cx(cx), .idle(mq_idle),
    .d_valid(mq_valid), .d(mq_bin), .byte_request(mq_request), .byte_in(byte_data)
  );

  fifo_decoder from_fifo (clk, !rst, valid, mps, bypass, terminate, state, !byte_valid,
                          {word[7:0], word[15:8], word[23:16], word[31:24]}, read, fifo_valid, fifo_bin);

  // It asks for one byte at a time, and waits for the reply.
  reg  waiting;
  wire wants;
  assign reply_request = wants && !waiting;
  always @(posedge clk) waiting <= !rst && (reply_request || waiting && !byte_valid);
  my_decoder with_replies (clk, !rst, valid, mps, bypass, terminate, state, reply_ready,
                           byte_valid, byte_data, wants, reply_valid, reply_bin);

  // Our MQ core: bytes with a count of 0 or 1, and a mark on the last.
  renorm_core marked (
    .clk(clk), .rst(rst), .i__valid(own_valid), .i__ready(own_ready), .i__payload(18'(own_request)),
    .coded__valid(byte_valid), .coded__ready(own_byte_ready), .coded__payload({last, count, byte_data}),
    .o__valid(own_bin_valid), .o__ready(out_ready), .o__payload(own_bin)
  );
endmodule
