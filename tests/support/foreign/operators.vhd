-- Each construct that GHDL 2.0 turns into wrong Verilog, and each kind of port.
library ieee;
use ieee.std_logic_1164.all;

entity buf is
  port (input : in std_logic; output, unused : out std_logic);
end;

architecture plain of buf is
  signal reg, table : std_logic := '1';
begin
  reg <= not input;
  output <= reg and table;
end;

library ieee;
use ieee.std_logic_1164.all;

package kinds is
  subtype small is integer range -5 to 9;
  type mode is (idle, busy, done);
  type nibble is array (3 downto 0) of std_logic;
end;

library ieee, mine;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use mine.kinds.all;

entity Operators is
  generic (Bits : positive := 4; Mask : std_logic_vector(7 downto 0) := x"00";  -- a ); in here
           Invert : boolean := false; Start : mode := idle);
  port (
    Clk, Rst : in std_logic;
    A, B : in signed(Bits - 1 downto 0);
    Index : in natural range 0 to 2;
    Offset : in small;
    Rising : in std_ulogic_vector(0 to 3);
    Flag : in boolean;
    Plain : in bit_vector(1 downto 0);
    Shifted, Quotient, Modulus, Remainder, Size, Chosen : out signed(Bits - 1 downto 0);
    Stored, Listed, Masked : out std_logic_vector(7 downto 0);
    Wide : out std_logic_vector(39 downto 0);
    Sum : out integer range -5 to 11;
    Ends : out nibble;
    State : out mode;
    Parity : out bit;
    Output : out std_logic
  );
end;

architecture plain of Operators is
  type bytes is array (natural range <>) of std_logic_vector(7 downto 0);
  signal ram : bytes(0 to 3) := (x"01", x"02", x"03", x"04");
  signal list : bytes(0 to 2);
  signal long : std_logic_vector(39 downto 0) := x"123456789A";
  signal divisor : signed(B'range) := (others => '1');
begin
  small_unit : entity mine.buf port map (A(0), Output, open);
  divisor <= B(B'high downto 1) & '1';
  Shifted <= shift_right(A, Index);
  Quotient <= A / divisor;
  Modulus <= A mod divisor;
  Remainder <= A rem divisor;
  Size <= abs A;
  with Plain select Chosen <= B when "00", not B when "01", A when others;
  Masked <= not Mask when Invert else Mask;
  Sum <= Offset + Index;
  Ends <= Rising(0) & "00" & Rising(3);
  State <= done when Flag else Start;
  Parity <= Plain(0) xor Plain(1);
  Wide <= long;
  Listed <= list(Index);

  process (Clk)
  begin
    if rising_edge(Clk) then
      ram(Index) <= std_logic_vector(A);
      Stored <= ram(to_integer(unsigned(B(1 downto 0))));
      long <= long(38 downto 0) & A(1);
      if Flag and Index = 0 then long <= x"F00000000F"; end if;
    end if;
  end process;

  process (Clk, Rst)
  begin
    if Rst = '1' then
      list <= (x"11", x"22", x"33");
    elsif rising_edge(Clk) and Flag then
      list(Index) <= list(Index) xor std_logic_vector(B);
    end if;
  end process;
end;
