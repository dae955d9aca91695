// A small CABAC decoder that shares nothing with renorm's cores. FAULT plants one fault in it.
//
// Coded bits wait in `bits`, the oldest highest. Nothing marks the end of a segment: after a
// terminate bin of 1 the rest of that byte is dropped, and the next segment begins.
module cabac_decoder #(
  parameter FAULT = 0
) (
  input  wire       clk,
  input  wire       rst_n,

  input  wire       req_valid,
  output wire       req_ready,
  input  wire       req_init,       // set a context to req_state = 2 * state + MPS
  input  wire       req_bypass,
  input  wire       req_terminate,
  input  wire [8:0] req_ctx,
  input  wire [6:0] req_state,

  input  wire       byte_valid,
  output wire       byte_ready,
  input  wire [7:0] byte_data,

  output reg        bin_valid,
  input  wire       bin_ready,
  output reg        bin_value
);
  localparam STRICT_COMPARE  = FAULT == 1;
  localparam WRONG_ENTRY     = FAULT == 2;
  localparam LAZY_TERMINATE  = FAULT == 3;
  localparam SHORT_RESERVE   = FAULT == 4;
  localparam IGNORES_READY   = FAULT == 5;
  localparam DROPS_A_BYTE    = FAULT == 6;
  localparam STALE_CONTEXT   = FAULT == 7;
  localparam NARROW_BYPASS   = FAULT == 8;
  localparam IGNORES_VALID   = FAULT == 9;
  localparam MISSING_ROW     = FAULT == 10;

  // Contexts are written a cycle late, so the pending write is forwarded.
  reg  [6:0] contexts [0:511];
  reg        pending, pending_init;
  reg  [8:0] pending_ctx;
  reg  [6:0] pending_state;
  wire       forward = pending && pending_ctx == req_ctx && (pending_init || !STALE_CONTEXT);
  wire [5:0] state;
  wire       mps;
  assign {state, mps} = forward ? pending_state : contexts[req_ctx];

  reg  [8:0]  range, offset;
  reg  [23:0] bits;
  reg  [4:0]  fill;
  reg         starting;

  wire [7:0] entry;
  wire [5:0] after_lps;
  cabac_tables tables (.state(state), .quarter(range[7:6]), .lps_range(entry), .after_lps(after_lps));
  wire [7:0] lps_range = WRONG_ENTRY && state == 23 && range[7:6] == 1 ? entry + 8'd1
                       : MISSING_ROW && state == 61 ? 8'bx : entry;

  function [2:0] shift_for(input [8:0] width);
    shift_for = width[8] ? 0 : width[7] ? 1 : width[6] ? 2 : width[5] ? 3
              : width[4] ? 4 : width[3] ? 5 : width[2] ? 6 : 7;
  endfunction

  // A request is taken only with enough bits in reserve for the longest shift.
  wire has_room = !bin_valid || bin_ready || IGNORES_READY;
  assign req_ready = !starting && fill >= (SHORT_RESERVE ? 5 : 7) && has_room;
  assign byte_ready = fill <= 16;
  wire take = req_valid && req_ready;
  wire refill = byte_ready && (byte_valid || IGNORES_VALID && fill < 7 && !starting);

  reg [9:0] doubled;
  reg [8:0] upper, lower, narrowed;
  reg [4:0] used, left;
  reg       above;

  always @(posedge clk) begin
    pending <= 0;
    if (pending) contexts[pending_ctx] <= pending_state;
    if (bin_ready) bin_valid <= 0;
    used = 0;

    if (starting && fill >= 9) begin
      {starting, range, offset} <= {1'b0, 9'd510, bits[23:15]};
      used = 9;
    end else if (take && req_init) begin
      {pending, pending_init, pending_ctx, pending_state} <= {2'b11, req_ctx, req_state};
    end else if (take && req_bypass) begin
      doubled = {offset[8] && !NARROW_BYPASS, offset[7:0], bits[23]};
      above = doubled >= range;
      offset <= above ? doubled - range : doubled;
      {bin_valid, bin_value} <= {1'b1, above};
      used = 1;
    end else if (take) begin
      upper = req_terminate ? 2 : lps_range;
      lower = range - upper;
      above = STRICT_COMPARE && !req_terminate ? offset > lower : offset >= lower;
      narrowed = above ? upper : lower;
      used = LAZY_TERMINATE && req_terminate ? 0 : shift_for(narrowed);
      range <= narrowed << used;
      offset <= {above ? offset - lower : offset, bits[23:17]} << used >> 7;
      {bin_valid, bin_value} <= {1'b1, req_terminate ? above : above ^ mps};

      if (req_terminate && above) begin
        starting <= 1;
        used = DROPS_A_BYTE && fill[2:0] == 0 ? 8 : fill[2:0];
      end
      {pending, pending_init, pending_ctx} <= {!req_terminate, 1'b0, req_ctx};
      if (above) pending_state <= {after_lps, mps ^ (state == 0)};
      else pending_state <= {state < 62 ? state + 6'd1 : state, mps};
    end

    left = fill < used ? 0 : fill - used;
    bits <= bits << used | (refill ? {byte_data, 16'd0} >> left : 24'd0);
    fill <= left + (refill ? 5'd8 : 5'd0);

    if (!rst_n) begin
      {pending, bin_valid, bits, fill} <= 0;
      starting <= 1;
    end
  end
endmodule
