// A small CABAC encoder that shares nothing with renorm's cores. FAULT plants one fault in it.
//
// Bits that are shifted out of `low` queue up above its nine, and leave a byte at a time. A carry
// can still reach the newest byte that is not 0xFF, so that is held, and the 0xFF bytes after it
// are counted.
module cabac_encoder #(
  parameter FAULT = 0
) (
  input  wire       clk,
  input  wire       rst_n,

  input  wire       in_valid,
  output wire       in_ready,
  input  wire       in_init,       // set a context to in_value = 2 * state + MPS
  input  wire       in_bypass,
  input  wire       in_terminate,  // a bin of 1 ends the segment
  input  wire [8:0] in_ctx,
  input  wire [6:0] in_value,

  output reg        out_valid,
  input  wire       out_ready,
  output reg  [7:0] out_byte,
  output reg        out_last
);
  localparam NARROW_COUNTER  = FAULT == 1;
  localparam WRONG_ENTRY     = FAULT == 2;
  localparam LOST_CARRY      = FAULT == 3;
  localparam IGNORES_READY   = FAULT == 4;
  localparam HANGS           = FAULT == 5;
  localparam MISSING_ROW     = FAULT == 6;
  localparam STALE_CONTEXT   = FAULT == 7;
  localparam NO_MPS_SWITCH   = FAULT == 8;
  localparam EARLY_LAST      = FAULT == 9;
  localparam IGNORES_VALID   = FAULT == 10;

  // Contexts are written a cycle late, so the pending write is forwarded.
  reg  [6:0] contexts [0:511];
  reg        pending, pending_init;
  reg  [8:0] pending_ctx;
  reg  [6:0] pending_value;
  wire       forward = pending && pending_ctx == in_ctx;
  wire [6:0] current = forward && (pending_init || !STALE_CONTEXT) ? pending_value : contexts[in_ctx];
  wire [5:0] state = current[6:1];
  wire       mps = current[0];
  wire       bin = in_value[0];

  reg  [8:0]  range;
  reg  [25:0] low;
  reg  [4:0]  queued;

  wire [7:0] entry;
  wire [5:0] after_lps;
  cabac_tables tables (.state(state), .quarter(range[7:6]), .lps_range(entry), .after_lps(after_lps));
  wire [7:0] lps_range = WRONG_ENTRY && state == 37 && range[7:6] == 2 ? 8'd31
                       : MISSING_ROW && state == 61 ? 8'bx : entry;

  function [2:0] shift_for(input [8:0] width);
    shift_for = width[8] ? 0 : width[7] ? 1 : width[6] ? 2 : width[5] ? 3
              : width[4] ? 4 : width[3] ? 5 : width[2] ? 6 : 7;
  endfunction

  // The output side: the held byte, then the run of 0xFF bytes, each plus the carry.
  reg        holding, flushing, draining, ending, carry;
  reg  [7:0] held;
  reg  [(NARROW_COUNTER ? 7 : 24) - 1:0] run;
  wire [8:0] top = low >> queued + 1;  // a carry, and the oldest byte in the queue
  wire       can_send = !out_valid || out_ready;

  reg    after_bypass;
  assign in_ready = queued < 8 && !flushing;
  wire   take = in_ready && (in_valid || IGNORES_VALID && after_bypass);

  reg [8:0]  lower, narrowed;
  reg [25:0] sum;
  reg [2:0]  shift;

  always @(posedge clk) begin
    pending <= 0;
    if (pending) contexts[pending_ctx] <= pending_value;
    if (out_ready) out_valid <= 0;
    after_bypass <= in_valid && in_ready && in_bypass;

    if (take && in_init) begin
      {pending, pending_init, pending_ctx, pending_value} <= {2'b11, in_ctx, in_value};
    end else if (take && (in_bypass || !in_valid)) begin
      low <= (low << 1) + (bin ? range : 0);
      queued <= queued + 1;
    end else if (take && in_terminate && bin) begin
      // All nine bits leave, the last as the stop bit, and zeros fill the byte.
      sum = low + range - 2;
      if (LOST_CARRY) sum[25:9] = low[25:9];
      low <= (sum | 1) << 16 - queued;
      queued <= 16;
      flushing <= 1;
    end else if (take) begin
      lower = range - (in_terminate ? 2 : lps_range);
      narrowed = in_terminate || bin == mps ? lower : lps_range;
      shift = shift_for(narrowed);
      range <= narrowed << shift;
      low <= (in_terminate || bin == mps ? low : low + lower) << shift;
      queued <= queued + shift;
      {pending, pending_init, pending_ctx} <= {!in_terminate, 1'b0, in_ctx};
      if (bin == mps) pending_value <= {state < 62 ? state + 6'd1 : state, mps};
      else pending_value <= {after_lps, state == 0 && !NO_MPS_SWITCH ? !mps : mps};
    end

    if (draining) begin
      if (can_send || IGNORES_READY) begin
        {out_valid, out_byte, out_last} <= {1'b1, carry ? 8'h00 : 8'hFF, ending && run == 1};
        run <= run - 1;
        draining <= run != 1;
      end
    end else if (queued >= 8 && (top == 9'h0FF || can_send)) begin
      low <= low & ~({26{1'b1}} << queued + 1);
      queued <= queued - 8;
      if (top == 9'h0FF) run <= run + 1;
      else begin
        {out_valid, out_byte, out_last} <= {holding, held + top[8], 1'b0};
        {holding, held, carry, ending} <= {1'b1, top[7:0], top[8], 1'b0};
        draining <= run != 0;
      end
    end else if (flushing && queued == 0 && can_send && !(HANGS && run > 2)) begin
      {out_valid, out_byte, out_last} <= {1'b1, held, run == 0 || EARLY_LAST};
      {holding, flushing, carry, ending} <= 4'b0001;
      draining <= run != 0;
      range <= 510;
    end

    if (!rst_n) begin
      {pending, holding, flushing, draining, out_valid, after_bypass} <= 0;
      {low, queued, run} <= 0;
      range <= 510;
    end
  end
endmodule
