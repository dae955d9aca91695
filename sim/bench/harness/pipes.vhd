-- Words in and rows out for a bench under GHDL, as bytes. compiled.py has the other ends.
library ieee;
use ieee.std_logic_1164.all;

package renorm_pipes is
  type pipe is file of character;
  function pipe_name(descriptor : natural) return string;
  -- `word` runs down to 0, and fills whole pieces of 32 bits.
  procedure read_word(file words : pipe; word : out std_logic_vector);
  -- No flags, then which `samples` are 1, then which are 0. They run down to 0, in whole bytes.
  procedure write_row(file rows : pipe; samples : std_logic_vector);
end;

package body renorm_pipes is
  function pipe_name(descriptor : natural) return string is
  begin
    return "/dev/fd/" & integer'image(descriptor);
  end;

  procedure read_word(file words : pipe; word : out std_logic_vector) is
    type nibbles is array (0 to 15) of std_logic_vector(3 downto 0);
    constant NIBBLE : nibbles := (
      x"0", x"1", x"2", x"3", x"4", x"5", x"6", x"7", x"8", x"9", x"A", x"B", x"C", x"D", x"E", x"F");
    variable byte : character;
  begin
    for k in 0 to word'length / 8 - 1 loop
      read(words, byte);
      word(8 * k + 3 downto 8 * k) := NIBBLE(character'pos(byte) mod 16);
      word(8 * k + 7 downto 8 * k + 4) := NIBBLE(character'pos(byte) / 16);
    end loop;
  end;

  type weights is array (std_ulogic) of natural;
  constant IS_ONE : weights := ('1' | 'H' => 1, others => 0);
  constant IS_ZERO : weights := ('0' | 'L' => 1, others => 0);

  procedure write_row(file rows : pipe; samples : std_logic_vector) is
    constant BYTES : natural := samples'length / 8;

    procedure write_half(weight : weights) is
      variable byte : natural;
    begin
      for k in 0 to BYTES - 1 loop
        byte := 0;
        for place in 8 * k + 7 downto 8 * k loop
          byte := 2 * byte + weight(samples(place));
        end loop;
        write(rows, character'val(byte));
      end loop;
    end;
  begin
    for k in 1 to 4 loop
      write(rows, NUL);
    end loop;
    write_half(IS_ONE);
    write_half(IS_ZERO);
    for k in 1 to (-2 * BYTES) mod 4 loop
      write(rows, NUL);
    end loop;
  end;
end;
