// Fills its eight contexts from a ROM of initValues before each slice.
module vvc_rom #(parameter ROUNDS_UP = 0, TRUNCATES = 0) (
  input  wire       clk, rst, start, in_valid, in_bypass, in_terminate, in_bin, out_ready,
  input  wire [2:0] in_ctx,
  input  wire [5:0] qp,
  output wire       in_ready, out_valid, out_last,
  output wire [7:0] out_byte
);
  localparam [47:0] INIT_VALUES = {6'd19, 6'd28, 6'd38, 6'd27, 6'd62, 6'd0, 6'd35, 6'd45};
  localparam [31:0] SHIFT_INDICES = {4'd12, 4'd13, 4'd8, 4'd5, 4'd9, 4'd4, 4'd1, 4'd0};
  reg  [3:0] left;
  wire       ready;
  wire       filling = left != 0;
  wire [2:0] at = left - 1;
  wire [5:0] entry = INIT_VALUES[6 * at +: 6];
  wire signed [11:0] product = ($signed({9'd0, entry[5:3]}) - 4) * ($signed({6'd0, qp}) - 16);
  wire signed [11:0] half = TRUNCATES ? product / 2 : product >>> 1;
  wire signed [11:0] sum = half + $signed({9'd0, entry[2:0]}) * 18 + 1;
  wire [6:0] clipped = sum < 1 ? 1 : sum > 127 ? 127 : sum;
  assign in_ready = ready && !filling;

  vvc_inside #(ROUNDS_UP) inner (
    clk, rst, in_valid || filling, filling, in_bypass && !filling, in_terminate && !filling, in_bin,
    out_ready, {1'b0, filling ? at : in_ctx}, SHIFT_INDICES[4 * at +: 4], {clipped, 3'd0},
    {clipped, 7'd0}, ready, out_valid, out_last, out_byte
  );
  always @(posedge clk) left <= rst ? 0 : start ? 8 : left - (filling && ready);
endmodule
